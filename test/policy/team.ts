import { engineOf } from '../../src/edge/hosts.ts'
import { openPart } from '../../src/edge/part-body.ts'
import { partOf } from '../../src/wire/envelope.ts'
import { insideOf } from '../security/forging.ts'

export const stable = async (committing) => (await committing).until('stable')
export const put = (node, operations) => stable(node.update(operations))
export const denied = { name: 'AccessDeniedError' }

/** Brings each of these nodes up to what all of them show. */
export async function sync(...nodes) {
  const versions = await Promise.all(nodes.map((node) => node.version()))
  for (const node of nodes) for (const version of versions) await node.waitFor(version, { timeoutMs: 45_000 })
}

/** A bucket of Alice's under one core, and a node for each of these rights, which has opened it. */
export async function team(world, rights, { strict = false, ...options } = {}) {
  const core = await world.core(options)
  const connect = core.addresses
  const nodes = await world.nodes(rights.length + 1, { connect })
  const [alice, ...others] = nodes
  const bucket = await alice.createBucket({ strict })
  for (const [index, other] of others.entries()) await bucket.grant(other.id, rights[index])
  await sync(...nodes)
  const buckets = await Promise.all(nodes.map((node) => node.openBucket(bucket.id)))
  const joinLate = async () => {
    const late = await world.node({ connect })
    await stable(bucket.grant(late.id, 'read'))
    await late.openBucket(bucket.id)
    return late
  }
  return { core, connect, nodes, bucket, buckets, chat: bucket.log('chat'), joinLate }
}

/** For each envelope of the object that `holder` has, whether any key that was ever sent to `outsider` opens it. */
export async function opensFor(outsider, holder, bucket, reference) {
  const { admission, mirror } = await insideOf(holder, bucket)
  const { keyring } = await engineOf(outsider)
  await keyring.learnAll(admission)
  const keys = [...admission.keys.epochs].flatMap((epoch) => keyring.get(bucket.id, epoch) ?? [])
  const { entries } = await mirror.read({ since: new Map([[reference.key, new Map()]]), version: mirror.base })
  const envelopes = [...entries.map(({ envelope }) => envelope), ...mirror.tail.touching(reference.key)]
  return [...new Map(envelopes.map((one) => [one.origin + one.last, one])).values()].map((envelope) =>
    keys.some((key) => openPart(partOf(envelope, reference.key).body, reference.key, envelope, key).length > 0),
  )
}
