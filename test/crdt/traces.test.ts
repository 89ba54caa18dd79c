import { existsSync, readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { splice, textType } from '../../src/crdt/text.ts'
import { opOf, originOf } from './replica.ts'

// Joseph Gentle's editing traces (CC BY 4.0). They have no surrogate pairs, so their positions are UTF-16 indexes.
const folder = new URL('../../../shared/data/', import.meta.url)
const withTraces = test.skipIf(!existsSync(folder))
const load = (name) => JSON.parse(gunzipSync(readFileSync(new URL(`${name}.json.gz`, folder))).toString())

function commit(state, patches, origin, seq) {
  return patches.map(([at, count, insert], index) => {
    const event = { op: opOf(splice(at, count, insert), state), context: { origin, seq, index, time: seq } }
    textType.apply(state, event.op, event.context)
    return event
  })
}

withTraces.each(['sveltecomponent', 'seph-blog1'])('replaying %s gives its final text', (name) => {
  const { txns, endContent } = load(name)
  const state = textType.create()
  const origin = originOf(0)
  for (const [at, { patches }] of txns.entries()) commit(state, patches, origin, at + 1)
  expect(textType.read(state)).toBe(endContent)
})

withTraces('two concurrent writers both reach the final text of friendsforever', () => {
  const { txns, endContent } = load('friendsforever')
  const writers = [0, 1].map((n) => ({ origin: originOf(n), state: textType.create(), sent: [], received: 0 }))
  const catchUp = (agent, count) => {
    const writer = writers[agent]
    for (; writer.received < count; writer.received++) {
      for (const { op, context } of writers[1 - agent].sent[writer.received]) {
        textType.apply(writer.state, textType.decode(textType.encode(op)), context)
      }
    }
  }
  const versions = []
  for (const { agent, parents, patches } of txns) {
    const version = [0, 1].map((n) => Math.max(0, ...parents.map((parent) => versions[parent][n])))
    catchUp(agent, version[1 - agent])
    const { state, origin, sent } = writers[agent]
    version[agent] = sent.push(commit(state, patches, origin, sent.length + 1))
    versions.push(version)
  }
  for (const agent of [0, 1]) {
    catchUp(agent, writers[1 - agent].sent.length)
    expect(textType.read(writers[agent].state)).toBe(endContent)
  }
})
