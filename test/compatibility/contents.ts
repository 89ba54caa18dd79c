import { yjsType } from 'colony-edge/yjs'
import * as Y from 'yjs'

export const passphrase = 'this guards nothing'
export const types = [yjsType]

function yjsUpdate(round) {
  const document = new Y.Doc()
  document.clientID = round
  document.getMap().set(`${round}`, round)
  return Y.encodeStateAsUpdate(document)
}

/** One write to an object of each type. Round 1 ends in checkpoints, round 2 in journals, and round 3 in a tail. */
function operations(bucket, round) {
  const [text, list, map] = [bucket.text('text'), bucket.list('list'), bucket.map('map')]
  return [
    bucket.counter('counter').increment(round),
    bucket.register('register').assign({ round, bytes: Uint8Array.of(round) }),
    bucket.multiRegister('multi').assign(round),
    round === 2 ? bucket.flag('flag').disable() : bucket.flag('flag').enable(),
    bucket.flag('off', { wins: 'disable' }).enable(),
    ...[bucket.set('set'), bucket.set('strict set', { wins: 'remove' })].flatMap((set) => [
      set.add(round),
      set.remove(2),
    ]),
    bucket.log('log').append(`é${round}`),
    ...[list.push(round, -round), list.move(0, 1), list.delete(0)],
    ...[text.initialize(text.splice(0, 0, 'end')), text.splice(0, 0, `${round}😀xy`), text.splice(3, 1)],
    ...[map.counter(`${round}`).increment(1), map.text('note').splice(0, 0, `${round}`), map.remove(`${round - 2}`)],
    bucket.growOnlyMap('grown').log('log').append(round),
    bucket.boundedCounter('bounded').increment(round),
    bucket.pagedLog('paged').append(round),
    bucket.collection('collection').set(`${round}`, round),
    bucket.object(yjsType, 'yjs').perform({ op: yjsUpdate(round) }),
  ]
}

export function write(node, bucket, round) {
  return node.transact((tx) => {
    tx.update(operations(bucket, round))
    tx.send(bucket.mailbox('mailbox'), round)
  })
}

/** What every object reads as. */
export async function readAll(node, bucket) {
  const { value } = await node.transact(async (tx) => {
    const collection = bucket.collection('collection')
    const references = {
      ...{ counter: bucket.counter('counter'), register: bucket.register('register') },
      ...{
        multi: bucket.multiRegister('multi'),
        flag: bucket.flag('flag'),
        off: bucket.flag('off', { wins: 'disable' }),
      },
      ...{ log: bucket.log('log'), list: bucket.list('list'), text: bucket.text('text') },
      ...{ map: bucket.map('map'), grown: bucket.growOnlyMap('grown'), mailbox: bucket.mailbox('mailbox') },
      ...{ keys: collection.keys, first: collection.get('1') },
    }
    const values = {}
    for (const [name, reference] of Object.entries(references)) values[name] = await tx.read(reference)
    const document = new Y.Doc()
    for (let link = await tx.read(bucket.object(yjsType, 'yjs')); link; link = link.earlier)
      Y.applyUpdate(document, link.update)
    return {
      ...values,
      sets: [
        [...(await tx.read(bucket.set('set')))],
        [...(await tx.read(bucket.set('strict set', { wins: 'remove' })))],
      ],
      bounded: (await tx.read(bucket.boundedCounter('bounded'))).total,
      paged: (await bucket.pagedLog('paged').last(tx, 10)).entries,
      yjs: document.getMap().toJSON(),
    }
  })
  return value
}
