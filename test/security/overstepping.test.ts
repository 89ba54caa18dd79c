import { fromString } from 'uint8arrays'
import { expect, test } from 'vitest'
import { zero } from '../../src/causal/vector.ts'
import { identityFrom } from '../../src/crypto/identity.ts'
import { engineOf } from '../../src/edge/hosts.ts'
import { lowerLimit } from '../net/fixtures.ts'
import { denied, put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { checkpointOften, writeUntilPruned } from '../support/history.ts'
import { changePart, envelopeBy, header, insideOf } from './forging.ts'

/** An envelope with one change, from a modified client that has this identity. */
function changeBy(identity, { admission, keys }, body, fields = {}) {
  const section = { bucket: admission.bucket, policy: admission.heads, epoch: keys[0].epoch, parts: [changePart(body)] }
  return envelopeBy(identity, { sections: [{ ...section, ...fields }] })
}

/** What a holder of the link can sign, without the checks of `acceptInvitation`. */
async function redeemerOf(node, bucket, { link, id }) {
  const inside = await insideOf(node, bucket)
  const seed = fromString(link.split('.')[1], 'base64url').slice(-32)
  const identity = await identityFrom((await engineOf(node)).branch.environment.suite, seed)
  const authority = inside.admission.standing.invitationOf(id).act
  return { inside, redeem: (body) => changeBy(identity, inside, { ...body, authority }) }
}

const publish = ({ mirror }, ...envelopes) => mirror.revise(() => ({ envelopes }))

test('a core refuses a revocation that claims to have seen what does not exist yet', () =>
  inSimulator(async (world) => {
    const { nodes, bucket } = await team(world, ['own', 'own'])
    const [, mallory, puppet] = nodes
    const inside = await insideOf(mallory, bucket)
    const authority = inside.admission.standing.seniority.grantOf(mallory.id)
    const saw = { base: zero, dots: new Map([[header(puppet.id).origin, 1e9]]) }

    await publish(inside, changeBy(inside.identity, inside, { assignments: [[puppet.id, 'none']], authority }, { saw }))

    await world.eventually(() => mallory.status.reason).toMatch(/depends on is missing/)
    expect(bucket.can(puppet.id, 'own')).toBe(true)
  }))

test("a senior's late grant of ownership takes nothing from what a junior's grant allowed", () =>
  inSimulator(async (world) => {
    checkpointOften()
    const { core, connect, nodes, bucket, buckets, joinLate } = await team(world, ['own', 'own', 'read'], {
      retentionMs: 200,
    })
    const [alice, senior, , keeper] = nodes
    const likes = bucket.counter('likes')
    await Promise.all([alice.disconnect(), senior.disconnect()])
    await buckets[1].grant(keeper.id, 'own')
    await stable(buckets[2].grant(keeper.id, 'keep'))
    await sync(nodes[2], keeper)
    const count = await writeUntilPruned(world, keeper, likes.increment(1), [core])

    for (const node of [senior, alice]) await node.migrate(connect)
    await sync(...nodes)

    for (const node of [alice, await joinLate()]) expect(await node.read(likes)).toBe(count)
  }))

test.each([false, true])(
  'a claim under a hidden key closes nothing that its author may not write, with strict %s',
  (strict) =>
    inSimulator(async (world) => {
      const { nodes, bucket, chat } = await team(world, ['read'], { strict })
      const [alice, mallory] = nodes
      const [likes, own] = [bucket.counter('likes'), bucket.counter('her own')]
      await bucket.grant(mallory.id, 'write', { on: own })
      await put(alice, [likes.increment(1), chat.append('hello')])
      await sync(alice, mallory)
      const inside = await insideOf(mallory, bucket)
      const key = inside.keyring.generate()
      const trace = { object: '1'.padStart(32, '0'), body: new Uint8Array(), digest: undefined }
      const fields = { key, claim: new Uint8Array(9), parts: [changePart({ newEpoch: key.epoch }), trace] }

      await publish(inside, inside.write(likes.increment(100), fields), inside.write(own.increment(1), fields))
      await sync(alice, mallory)

      expect([await alice.read(likes), await alice.read(chat)]).toEqual([1, ['hello']])
    }),
)

test('a link admits one identity at a time, and cannot keep a key from a later member', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket } = await team(world, ['read'])
    const [alice, mallory] = nodes
    const dave = await world.node({ connect })
    const invitation = await bucket.invite('read')
    await sync(alice, mallory)
    const { inside, redeem } = await redeemerOf(mallory, bucket, invitation)
    const invented = [...'123'].map((digit) => [digit.repeat(128), 'read'])
    const shares = [{ to: dave.id, epochs: inside.keys.map(({ epoch }) => epoch), wrapped: new Uint8Array() }]

    await publish(inside, redeem({ assignments: invented }), redeem({ assignments: [[mallory.id, 'read']], shares }))
    await sync(alice, mallory)
    await stable(bucket.grant(dave.id, 'write'))

    expect((await dave.openBucket(bucket.id)).members()).toHaveLength(3)
  }))

test('keys that do not fit in one envelope follow in the next', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, Array(6).fill('read'))
    const [alice, removed, ...readers] = nodes
    lowerLimit('maxShareBytes', 400)

    await bucket.revoke(removed.id)
    await put(alice, chat.append('after'))

    for (const reader of readers) await world.eventually(() => reader.read(chat)).toEqual(['after'])
  }))

test("an owner's removal withdraws the links that it made, and a former owner can close no other", () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket, buckets } = await team(world, ['own'])
    const [alice, mallory] = nodes
    const [hers, honest] = [await buckets[1].invite('write'), await bucket.invite('read')]
    await sync(alice, mallory)
    const inside = await insideOf(mallory, bucket)
    const authority = inside.admission.standing.seniority.grantOf(mallory.id)
    const closing = changeBy(inside.identity, inside, {
      assignments: [[honest.id, 'none']],
      authority,
      invitation: { right: 'read', expiresMs: 0 },
    })
    await stable(bucket.revoke(mallory.id))

    await publish(inside, closing)
    await sync(alice, mallory)

    expect(bucket.invitations().map(({ id }) => id)).toEqual([honest.id])
    await expect((await world.node({ connect })).acceptInvitation(hers.link)).rejects.toMatchObject(denied)
  }))

test.each(['withdrawn', 'expired'])(
  'a later grant does not revive what was written through a link that was %s',
  (end) =>
    inSimulator(async (world) => {
      const { nodes, bucket, chat } = await team(world, ['read'])
      const [alice, mallory] = nodes
      const invitation = await bucket.invite('write', { expiresInMs: end === 'expired' ? 1000 : 1e6 })
      await sync(alice, mallory)
      const { inside, redeem } = await redeemerOf(mallory, bucket, invitation)
      const redemption = redeem({ assignments: [[mallory.id, 'write']] })
      await (end === 'expired' ? world.sleep(1100) : stable(bucket.revoke(invitation.id)))
      await publish(
        inside,
        redemption,
        inside.write(chat.append('forged'), { policy: new Map([[redemption.origin, 1]]) }),
      )
      await world.eventually(() => mallory.status.tail).toBe(0)
      await sync(alice, mallory)

      await stable(bucket.grant(mallory.id, 'write'))

      expect(await alice.read(chat)).toEqual([])
    }),
)
