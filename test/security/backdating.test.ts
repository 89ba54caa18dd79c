import { expect, test } from 'vitest'
import { objectOf } from '../../src/base/ids.ts'
import { zero } from '../../src/causal/vector.ts'
import { engineOf } from '../../src/edge/hosts.ts'
import { Replica } from '../../src/edge/objects/replica.ts'
import { sealCheckpoint } from '../../src/edge/part-body.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { opensFor, put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { changePart, envelopeBy, header, insideOf, signed } from './forging.ts'

/** Mallory had this right and has been removed. She cites the admission list as it was. */
async function removed(world, right, options) {
  const setting = await team(world, [right, 'read'], options)
  const [alice, mallory] = setting.nodes
  const likes = setting.bucket.counter('likes')
  await put(alice, likes.increment(500))
  await sync(...setting.nodes)
  for (const node of setting.nodes) await node.read(likes)
  const inside = await insideOf(mallory, setting.bucket)
  const [policy, authority] = [inside.admission.heads, inside.admission.standing.seniority.grantOf(mallory.id)]
  const sectionWith = (parts, epoch = inside.keys[0].epoch) => ({
    bucket: setting.bucket.id,
    policy,
    epoch,
    parts,
    saw: { base: zero, dots: zero },
  })
  await stable(setting.bucket.revoke(mallory.id))
  const publish = async (...envelopes) => {
    await inside.mirror.revise(() => ({ envelopes }))
    await sync(...setting.nodes)
  }
  const expectUnchanged = async () => {
    for (const node of [alice, setting.nodes[2], await setting.joinLate()]) expect(await node.read(likes)).toBe(500)
  }
  return { ...setting, alice, mallory, likes, inside, policy, authority, sectionWith, publish, expectUnchanged }
}

story('a write that is backdated to before its revocation changes nothing, under any key', async (world) => {
  const { likes, inside, policy, publish, expectUnchanged } = await removed(world, 'write')
  const key = inside.keyring.generate()

  await publish(
    inside.write(likes.increment(1), { policy }),
    inside.write(likes.increment(10)),
    inside.write(likes.increment(100), { policy, key, parts: [changePart({ newEpoch: key.epoch })] }),
  )

  await expectUnchanged()
})

story("a former owner's backdated grants and revocations change nothing, and bring no key", async (world) => {
  const { alice, nodes, connect, bucket, chat, inside, authority, sectionWith, publish, expectUnchanged } =
    await removed(world, 'own')
  const puppet = await world.node({ connect })
  const assigning = (principal, level) =>
    envelopeBy(inside.identity, {
      sections: [sectionWith([changePart({ assignments: [[principal, level]], authority })])],
    })

  await publish(assigning(puppet.id, 'own'), assigning(nodes[2].id, 'none'))
  await world.sleep(600)
  await put(alice, chat.append('after'))
  await alice.read(chat)

  expect(bucket.members().map(({ id }) => id)).toEqual([alice.id, nodes[2].id])
  expect(bucket.explain(puppet.id, 'read').reason).toMatch(/does not count, since its author was being revoked/)
  expect(await opensFor(puppet, alice, bucket, chat)).toEqual([false])
  await expectUnchanged()
})

test("a former keeper's false checkpoint changes nothing, even if a server passes it on", () =>
  inSimulator(async (world) => {
    const { core, alice, mallory, likes, inside, sectionWith, publish, expectUnchanged, joinLate } = await removed(
      world,
      'keep',
    )
    const span = header(mallory.id, { isCheckpoint: true, base: inside.mirror.base })
    const replica = new Replica(likes.type)
    replica.apply({ author: mallory.id, origin: span.origin, seq: 1, time: 1 }, [7])
    const body = sealCheckpoint(replica.save(mallory.id), likes.key, span, inside.keys[0], systemRandom)
    const envelope = signed(inside.identity, {
      ...span,
      sections: [sectionWith([{ object: objectOf(likes.key), body, digest: undefined }])],
    })
    await publish(envelope)
    const reader = await joinLate()
    const { direct } = (await engineOf(reader)).branch
    const honest = direct.fetch.bind(direct)
    const forged = { core: core.id, position: alice.status.base[core.id], envelope }
    direct.fetch = async (...request) => (await honest(...request)).map((reply) => ({ ...reply, entries: [forged] }))

    await expect(reader.read(likes, { timeoutMs: 2000 })).rejects.toMatchObject({ name: 'UnavailableError' })

    direct.fetch = honest
    expect(await reader.read(likes)).toBe(500)
    await expectUnchanged()
  }))

test('a server that repeats entries, or gives one object those of another, changes nothing', () =>
  inSimulator(async (world) => {
    const { nodes, bucket } = await team(world, ['read'])
    const [alice, bob] = nodes
    const [likes, other] = [bucket.counter('likes'), bucket.counter('other')]
    for (const amount of [1, 10, 100]) await put(alice, [likes.increment(amount), other.increment(1000)])
    await put(alice, other.increment(5000))
    await sync(alice, bob)
    const { direct } = (await engineOf(bob)).branch
    const honest = direct.fetch.bind(direct)
    direct.fetch = async (since, ...rest) => {
      const [[reply], [foreign]] = await Promise.all([
        honest(since, ...rest),
        honest(new Map([[other.key, zero]]), ...rest),
      ])
      return [{ ...reply, entries: [...foreign.entries, ...reply.entries, reply.entries[0]] }]
    }

    expect(await bob.read(likes)).toBe(111)
  }))
