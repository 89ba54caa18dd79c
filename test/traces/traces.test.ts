import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { engineOf } from '../../src/edge/hosts.ts'
import { core, folder, node, share } from '../support/cluster.ts'
import { prunedBy } from '../support/history.ts'

// Joseph Gentle's editing traces (CC BY 4.0). They have no surrogate pairs, so their positions are UTF-16 indexes.
const load = (name) =>
  JSON.parse(gunzipSync(readFileSync(new URL(`../../../shared/data/${name}.json.gz`, import.meta.url))).toString())
const patience = { timeout: 120_000, interval: 50 }

/** A core that prunes soon, writers, and a live reader who is told only deltas and keeps the bucket. */
async function setUp(writerCount) {
  const server = await core({ dir: await folder(), retentionMs: 500 })
  const start = async () => node({ dir: await folder(), connect: server.addresses })
  const [reader, ...writers] = await Promise.all(Array.from({ length: writerCount + 1 }, start))
  const [bucket] = await share(reader, ...writers)
  const text = bucket.text('document')
  for (const writer of writers) await writer.read(text)
  let shown = ''
  reader.subscribeDeltas(text, (deltas) => {
    for (const { index, count, insert } of deltas) shown = shown.slice(0, index) + insert + shown.slice(index + count)
  })
  const expectEverywhere = async (endContent) => {
    for (const writer of writers) await expect.poll(() => writer.read(text), patience).toBe(endContent)
    await expect.poll(() => shown, patience).toBe(endContent)
    await expect.poll(() => prunedBy(server), patience).toBeGreaterThan(writerCount + 1)
    const late = await start()
    await (await bucket.grant(late.id, 'read')).until('stable')
    await late.openBucket(bucket.id)
    expect(await late.read(text, { timeoutMs: 60_000 })).toBe(endContent)
    const { mirror } = (await engineOf(late)).branch
    const { entries } = await mirror.read({ since: new Map([[text.key, new Map()]]), version: mirror.base })
    expect(entries.some(({ envelope }) => envelope.isCheckpoint)).toBe(true)
  }
  return { server, writers, text, expectEverywhere }
}

test.each(['sveltecomponent', 'seph-blog1'])(
  '%s ends alike at the writer, a live reader and a late joiner',
  async (name) => {
    const { txns, endContent } = load(name)
    const { writers, text, expectEverywhere } = await setUp(1)

    for (const [index, { patches }] of txns.entries()) {
      const commit = await writers[0].update(patches.map((patch) => text.splice(...patch)))
      if (index % 500 === 0) await commit.until('saved')
    }

    await expectEverywhere(endContent)
  },
)

test('friendsforever, played by two nodes, ends alike at both, a live reader and a late joiner', async () => {
  const { txns, endContent } = load('friendsforever')
  const { server, writers, text, expectEverywhere } = await setUp(2)
  // The trace says exactly how much of the other's work each edit has seen, so the test carries the envelopes.
  for (const writer of writers) await writer.disconnect()
  const engines = await Promise.all(writers.map(engineOf))
  const versions = []
  const counts = [0, 0]
  for (const { agent, parents } of txns) {
    const version = [0, 1].map((one) => Math.max(0, ...parents.map((parent) => versions[parent][one])))
    versions.push(version.with(agent, ++counts[agent]))
  }
  const seenAt = [0, 1].map(
    (one) => new Set(txns.flatMap(({ agent }, index) => (agent === one ? [] : versions[index][one]))),
  )
  const unsent = [[], []]
  for (const [one, { branch, outbox }] of engines.entries()) {
    branch.mirror.revised.on(({ envelopes }) =>
      unsent[one].push(...envelopes.filter(({ origin }) => origin === outbox.lane.origin)),
    )
  }

  for (const [index, { agent, patches }] of txns.entries()) {
    const [own, other] = [versions[index][agent], versions[index][1 - agent]]
    const envelopes = unsent[1 - agent].splice(0, unsent[1 - agent].findLastIndex(({ last }) => last <= other) + 1)
    if (envelopes.length > 0) {
      await engines[agent].outbox.flush()
      await engines[agent].branch.mirror.revise(() => ({ envelopes }))
    }
    const commit = await writers[agent].update(patches.map((patch) => text.splice(...patch)))
    if (seenAt[agent].has(own)) await commit.until('saved')
  }
  for (const writer of writers) await writer.migrate(server.addresses)

  await expectEverywhere(endContent)
})
