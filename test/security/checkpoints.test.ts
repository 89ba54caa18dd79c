import { beforeEach, expect, test } from 'vitest'
import { objectOf } from '../../src/base/ids.ts'
import { zero } from '../../src/causal/vector.ts'
import { encodeOp } from '../../src/crdt/operations.ts'
import { engineOf } from '../../src/edge/hosts.ts'
import { sealPart } from '../../src/edge/part-body.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { inSimulator } from '../stories/simulated.ts'
import { share } from '../support/cluster.ts'
import { checkpointOften, prunedBy, writeUntilPruned } from '../support/history.ts'
import { changePart, envelopeBy, header, insideOf, signed } from './forging.ts'

const put = async (node, operations) => (await node.update(operations)).until('stable')

/** Alice's bucket with a counter at 500, and Mallory, who has this right in it. */
async function setUp(world, right, options = {}) {
  const core = await world.core({ retentionMs: 200, ...options })
  const [alice, mallory] = await world.nodes(2, { connect: core.addresses })
  const [bucket] = await share(alice, mallory)
  const likes = bucket.counter('likes')
  await bucket.grant(mallory.id, right)
  await put(alice, likes.increment(500))
  await mallory.waitFor(await alice.version())
  const inside = await insideOf(mallory, bucket)
  const sectionWith = (parts) => ({
    bucket: bucket.id,
    policy: inside.admission.heads,
    epoch: inside.keys[0].epoch,
    parts,
  })
  const emptyCheckpoint = envelopeBy(inside.identity, {
    isCheckpoint: true,
    base: inside.mirror.base,
    sections: [sectionWith([{ object: objectOf(likes.key), body: new Uint8Array(1), digest: undefined }])],
  })
  return { core, alice, mallory, bucket, likes, inside, sectionWith, emptyCheckpoint }
}

beforeEach(checkpointOften)

test.each(['write', 'own'])('a checkpoint is void at a core if its author could %s and is no owner now', (right) =>
  inSimulator(async (world) => {
    const { core, alice, mallory, bucket, likes, inside, emptyCheckpoint } = await setUp(world, right)
    await (await bucket.grant(mallory.id, 'write')).until('stable')

    await inside.mirror.revise(() => ({ envelopes: [emptyCheckpoint] }))

    await world.eventually(() => mallory.status.tail).toBe(0)
    await world.sleep(2000)
    expect([await alice.read(likes), prunedBy(core)]).toEqual([500, 0])
  }),
)

test("a writer's checkpoint that a server slips into a reply erases nothing", () =>
  inSimulator(async (world) => {
    const { core, alice, bucket, likes, emptyCheckpoint } = await setUp(world, 'write')
    const reader = await world.node({ connect: core.addresses })
    await (await bucket.grant(reader.id, 'read')).until('stable')
    await reader.openBucket(bucket.id)
    const { direct } = (await engineOf(reader)).branch
    const honest = direct.fetch.bind(direct)
    const forged = { core: core.id, position: alice.status.base[core.id], envelope: emptyCheckpoint }
    direct.fetch = async (...request) =>
      (await honest(...request)).map((reply) => ({ ...reply, entries: [...reply.entries, forged] }))

    await expect(reader.read(likes)).rejects.toMatchObject({ name: 'UnavailableError' })

    direct.fetch = honest
    expect(await reader.read(likes)).toBe(500)
  }))

test('an edit with an impossible time is void, and its object still gets checkpoints', () =>
  inSimulator(async (world) => {
    const { core, alice, mallory, bucket, inside, sectionWith } = await setUp(world, 'write')
    const chat = bucket.log('chat')
    const span = header(mallory.id, { time: inside.mirror.time + 1 })
    const edit = { seq: 1, time: -1, ops: [encodeOp(chat.type, chat.append('before all time').intent.op)] }
    const body = sealPart([edit], chat.key, span, inside.keys[0], systemRandom)
    const sections = [sectionWith([{ object: objectOf(chat.key), body, digest: undefined }])]
    await inside.mirror.revise(() => ({ envelopes: [signed(inside.identity, { ...span, sections })] }))
    await world.eventually(() => mallory.status.tail).toBe(0)

    const count = await writeUntilPruned(world, alice, chat.append('honest'), [core])

    expect(await alice.read(chat)).toEqual(Array(count).fill('honest'))
  }))

test('a core cannot write through its caller into a bucket that it may not read', () =>
  inSimulator(async (world) => {
    let known
    const { core, alice, likes } = await setUp(world, 'read', {
      procedures: { meddle: (tx) => tx.update(known.increment(1)) },
    })
    known = likes

    await expect(alice.call('meddle', null, { on: core.identity })).rejects.toThrow(/its core may not read/)

    expect(await alice.read(likes)).toBe(500)
  }))

test("a former owner's grant that is only in a caller's tail opens nothing to a procedure", () =>
  inSimulator(async (world) => {
    const peek = async (tx, id, caller) => tx.read((await caller.openBucket(id)).counter('likes'))
    const { core, mallory, bucket, inside, sectionWith } = await setUp(world, 'own', { procedures: { peek } })
    const puppet = await world.node({ connect: core.addresses })
    const authority = inside.admission.standing.seniority.grantOf(mallory.id)
    const sections = [sectionWith([changePart({ assignments: [[puppet.id, 'read']], authority })])]
    await bucket.grant(core.identity, 'read')
    await (await bucket.revoke(mallory.id)).until('stable')
    const { mirror } = (await engineOf(puppet)).branch
    mirror.tail.all = () => [envelopeBy(inside.identity, { base: zero, sections })]

    await expect(puppet.call('peek', bucket.id, { on: core.identity })).rejects.toThrow(/The caller may not read/)
  }))
