import { ColonyProvider, yjsType } from 'colony-edge/yjs'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { checkpointOften, prunedBy, stampsOf } from '../support/history.ts'
import { attach, attached, updatesOf } from './yjs-fixtures.ts'

const inWorld = (name, story) => test(name, () => inSimulator(story))

inWorld('content from before attaching is sent once, and a copy of it sends nothing', async (world) => {
  const { nodes, buckets } = await team(world, ['write', 'read'])
  const [draft, copy] = [new Y.Doc(), new Y.Doc()]
  draft.getText().insert(0, 'an old draft')
  draft.getText().delete(1, 5)
  Y.applyUpdate(copy, Y.encodeStateAsUpdate(draft))
  const bob = await attached(nodes[1], buckets[1])
  const alice = attach(nodes[0], buckets[0], { doc: draft })
  alice.text.insert(7, '!')
  expect(alice.provider.synced).toBe(false)

  await stable(alice.provider.flush())

  await world.eventually(bob.read).toBe('a draft!')
  await sync(...nodes)
  const reader = await attached(nodes[2], buckets[2], { doc: copy })
  await reader.provider.flush()
  expect([reader.read(), reader.events]).toEqual(['a draft!', []])
})

inWorld('a reader is told that its edits are not sent, and they are once it may write', async (world) => {
  const { nodes, buckets, bucket } = await team(world, ['read'])
  const [alice, bob] = [await attached(nodes[0], buckets[0]), await attached(nodes[1], buckets[1])]
  bob.text.insert(0, 'mine')
  await expect(bob.provider.flush()).rejects.toMatchObject({ name: 'AccessDeniedError' })
  bob.text.insert(4, ' too')
  await world.eventually(() => bob.events).toEqual(['AccessDeniedError', 'AccessDeniedError'])

  await bucket.grant(nodes[1].id, 'write')
  await sync(...nodes)
  bob.text.insert(8, '.')

  await world.eventually(alice.read).toBe('mine too.')
})

inWorld('masked text goes, and what was typed inside it stays, also after pruning', async (world) => {
  checkpointOften()
  const { nodes, buckets, bucket, core, connect, joinLate } = await team(world, ['write', 'write'], {
    retentionMs: 5000,
  })
  const [alice, bob, carol] = await Promise.all(nodes.map((node, index) => attached(node, buckets[index])))
  alice.text.insert(0, 'keep this')
  await sync(...nodes)
  await nodes[0].disconnect()
  await bucket.revoke(nodes[1].id)
  bob.text.insert(4, 'SP')
  bob.text.insert(6, 'AM')
  await world.eventually(carol.read).toBe('keepSPAM this')
  carol.text.insert(5, ' all')
  carol.text.insert(carol.text.length, '!')
  bob.text.delete(0, 4)
  await world.eventually(carol.read).toBe('S allPAM this!')

  await nodes[0].migrate(connect)

  await world.eventually(alice.read).toBe('keep all this!')
  await world.eventually(() => [carol.read(), carol.events]).toEqual([' all this!', ['masked']])
  await world.eventually(() => [bob.provider.synced, bob.events]).toEqual([false, ['AccessDeniedError']])
  carol.provider.destroy()
  await stable(attach(nodes[2], buckets[2], { doc: carol.doc }).provider.flush())
  expect((await attached(nodes[2], buckets[2])).read(), 'the stale copy must not repeat the deletion').toBe(
    'keep all this!',
  )
  alice.doc.getMap('other').set('padding', 'x'.repeat(2000))
  await stable(alice.provider.flush())
  const stamps = stampsOf(core)
  await world.eventually(() => prunedBy(core)).toBeGreaterThanOrEqual(stamps)
  const late = await joinLate()
  expect((await attached(late, await late.openBucket(bucket.id))).read()).toBe('keep all this!')
  expect(alice.events).toEqual([])
})

inWorld('masked updates cannot take the IDs of an honest client, and resubmitting is announced', async (world) => {
  const { nodes, buckets, bucket, connect } = await team(world, ['write'])
  const [alice, bob] = [await attached(nodes[0], buckets[0]), await attached(nodes[1], buckets[1])]
  const forger = new Y.Doc()
  forger.clientID = alice.doc.clientID
  const [op] = updatesOf(forger, () => forger.getText().insert(0, 'forged in her name'))
  await nodes[1].disconnect()
  bob.text.insert(0, 'late')
  await stable(bucket.grant(nodes[1].id, 'read'))
  await nodes[1].update(buckets[1].object(yjsType, 'doc').perform({ op }))
  await nodes[1].migrate(connect)
  await world.eventually(() => [bob.read(), bob.events]).toEqual(['', ['masked']])
  await sync(...nodes)

  alice.text.insert(0, 'honest')
  await sync(...nodes)

  const fresh = await attached(nodes[1], buckets[1])
  expect(fresh.read()).toBe('honest')
  await bucket.grant(nodes[1].id, 'write')
  await sync(...nodes)
  bob.events.length = 0
  await nodes[1].resubmit((await nodes[1].masked())[0])
  await world.eventually(() => [fresh.text.length, fresh.events, bob.events]).toEqual([10, [], ['masked']])
})

inWorld('what is no Yjs update is refused at its author, and skipped if a modified client sends it', async (world) => {
  const { nodes, buckets } = await team(world, ['write'])
  const alice = await attached(nodes[0], buckets[0])
  const source = new Y.Doc()
  const [good] = updatesOf(source, () => source.getText().insert(0, 'sound'))
  const lax = buckets[1].object({ ...yjsType, decode: (bytes) => bytes }, 'doc')
  const hangsOnItself = Uint8Array.of(1, 1, 7, 0, 0x84, 7, 5, 1, 120, 0)

  for (const op of [good.subarray(0, -4), Uint8Array.of(255, 255), hangsOnItself]) {
    expect(() => buckets[0].object(yjsType, 'doc').perform({ op })).toThrow(/no operation/)
    await nodes[1].update(lax.perform({ op }))
  }
  await put(nodes[1], lax.perform({ op: good }))

  await world.eventually(() => [alice.read(), alice.events]).toEqual(['sound', []])
})

inWorld(
  'an update over the size of a transaction is split, and one value over it waits until it is deleted',
  async (world) => {
    const node = await world.node()
    const bucket = await node.createBucket()
    const [writer, other] = [await attached(node, bucket), await attached(node, bucket)]
    const files = writer.doc.getMap('files')
    writer.doc.transact(() => {
      for (const name of ['a', 'b']) files.set(name, new Uint8Array(2_200_000))
    })
    files.set('huge', new Uint8Array(4_200_000))
    await world.eventually(() => writer.events).toEqual(['LimitError'])

    writer.doc.transact(() => {
      files.delete('huge')
      writer.text.insert(0, 'after')
    })

    await world.eventually(other.read).toBe('after')
    expect([...other.doc.getMap('files').keys()].sort()).toEqual(['a', 'b'])
  },
)

inWorld('awareness follows the group, and nobody can replace the state of another client', async (world) => {
  const { nodes, buckets } = await team(world, ['read', 'read'])
  const groups = await world.gather(nodes)
  const [alice, bob] = [attach(nodes[0], buckets[0], { group: groups[0] }), attach(nodes[1], buckets[1])]
  const { awareness } = alice.provider
  const seen = () => [...awareness.getStates()].map(([id, { name }]) => [alice.provider.identityOf(id), name])
  const forged = groups[2].presence(buckets[2], 'yjs/doc')
  awareness.setLocalStateField('name', 'Alice')
  bob.provider.awareness.setLocalStateField('name', 'Bob')
  bob.provider.setGroup(groups[1])
  const honest = [
    [nodes[0].id, 'Alice'],
    [nodes[1].id, 'Bob'],
  ]
  await world.eventually(seen).toEqual(honest)

  for (const [name, { doc }] of Object.entries({ alice, bob })) {
    forged.set({ client: doc.clientID, clock: 1e9, state: JSON.stringify({ name }) })
    await world.eventually(seen).toEqual([...honest, [nodes[2].id, name]])
  }
  forged.set({ client: 1, clock: 1, state: '{' })
  await world.eventually(seen).toEqual(honest)

  expect(awareness.getStates().get(bob.doc.clientID)).toEqual({ name: 'Bob' })
  await groups[1].leave()
  bob.provider.awareness.setLocalStateField('name', 'Gone')
  await world.eventually(() => [seen(), bob.provider.awareness.getStates().size]).toEqual([[honest[0]], 1])
  awareness.setLocalStateField('name', 'x'.repeat(20_000))
  expect([alice.events, bob.events]).toEqual([['LimitError'], []])
})

inWorld('a provider ends with its document, and bad arguments are named', async (world) => {
  const node = await world.node()
  const bucket = await node.createBucket()
  const { provider, doc } = attach(node, bucket)
  const invalid = expect.objectContaining({ name: 'InvalidArgumentError' })
  expect(() => new ColonyProvider(node, bucket, 'doc', {})).toThrow(invalid)
  expect(() => provider.setGroup('chess')).toThrow(invalid)
  expect(() => provider.on('status', () => {})).toThrow(invalid)

  doc.destroy()

  await expect(provider.whenSynced).rejects.toMatchObject({ name: 'ClosedError' })
})
