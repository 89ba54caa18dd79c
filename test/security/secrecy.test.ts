import { expect, test } from 'vitest'
import { admissionKey, objectOf } from '../../src/base/ids.ts'
import { openPart } from '../../src/edge/part-body.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { envelopesOf } from '../../src/wire/envelope.ts'
import { observed } from '../faults/observed.ts'
import { border, core, eventually, link, node, share } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'
import { changePart, insideOf, newIdentity, permitBy } from './forging.ts'
import { rawClient } from './raw-client.ts'

/** Every spelling that the codecs or a key of the store could give these bytes. */
function holds({ frames, written }, secret) {
  const haystack = Buffer.concat([
    ...frames,
    ...written.flatMap(({ key, value }) => [Buffer.from(key), value ?? []].map(Buffer.from)),
  ])
  const spellings = [secret, secret.toString('hex'), Buffer.from(secret.toString(), 'utf16le')]
  return spellings.some((spelling) => haystack.includes(spelling))
}

/** For each envelope of the object, in order, whether any of `keys` opens its part. */
function opens(keys, reference, entries) {
  return envelopesOf(entries).map((envelope) => {
    const { body } = envelope.sections[0].parts.find(({ object }) => object === objectOf(reference.key))
    return keys.some((key) => openPart(body, reference.key, envelope, key).length > 0)
  })
}

async function ciphertextOf(reference, server, reader, bucket) {
  const { identity } = await insideOf(reader, bucket)
  return (await (await rawClient(server)).fetch([reference.key], [permitBy(identity, bucket.id)])).entries
}

test('what servers and keyless members receive and store holds no value, name, role, rule or key', async () => {
  const [eu, us] = [await observed('core', { k: 2 }), await observed('core', { k: 2 })]
  await link(eu.host, us.host)
  const office = await observed('border', { connect: eu.host.addresses })
  const [alice, bob] = [await node({ connect: office.host.addresses }), await node({ connect: us.host.addresses })]
  const [team] = await share(alice, bob)
  const member = await observed('node')
  await gather([alice, member.host])
  const words = ['name-of-register', 'name-of-set', 'name-of-log', 'name-of-text', 'name-of-counter']
  words.push('assigned-value', 'added-value', 'appended-field', 'appended-value', 'spliced-value')
  const counter = team.counter(words[4])
  const writes = [
    team.register(words[0]).assign(words[5]),
    team.set(words[1]).add(words[6]),
    team.log(words[2]).append({ [words[7]]: words[8] }),
    team.text(words[3]).splice(0, 0, words[9]),
    counter.increment(0x1234_5678_9abc),
  ]

  words.push('name-of-role', 'name-of-operation', 'name-of-parent')
  await team.grant({ role: words[10] }, 'write', { on: team.set(words[12]), operations: ['increment', words[11]] })
  await Promise.all([
    team.setParent(counter, team.set(words[12])),
    team.setRole(bob.id, words[10]),
    team.grant(bob.id, 'read'),
  ])
  await bob.waitFor(await alice.version())
  await (await bob.update(counter.increment(0))).until('stable')
  await alice.update(writes)
  await eventually(() => bob.read(counter)).toBe(0x1234_5678_9abc)
  for (const { target } of writes) expect(await bob.read(target)).toEqual(await alice.read(target))
  await (await team.revoke(bob.id)).until('stable')

  const { keys } = await insideOf(alice, team)
  const amount = counter.type.encode(0x1234_5678_9abc)
  const parent = Buffer.from(objectOf(team.set(words[12]).key), 'hex')
  const secrets = [...words, 'increment', parent, amount, ...keys.map(({ secret }) => secret)].map((secret) =>
    Buffer.from(secret),
  )
  expect(keys).toHaveLength(2)
  for (const server of [eu, us, office, member]) {
    // The search does find what is meant to be in the clear.
    expect(holds(server, Buffer.from(objectOf(counter.key), 'hex'))).toBe(true)
    expect(secrets.filter((secret) => holds(server, secret))).toEqual([])
  }
})

test.each(['core', 'border'])('a %s sends nothing of a bucket to a client without a grant', async (role) => {
  const top = await core()
  const server = role === 'core' ? top : await border({ connect: top.addresses })
  const alice = await node({ connect: server.addresses })
  const [team, other] = [await alice.createBucket(), await alice.createBucket()]
  const likes = team.counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')
  const { identity: owner } = await insideOf(alice, team)
  const stranger = await newIdentity()
  const keys = [likes.key, admissionKey(team.id)]
  const useless = [
    permitBy(stranger, team.id),
    { ...permitBy(stranger, team.id), principal: owner.id },
    permitBy(owner, other.id),
    { ...permitBy(owner, other.id), bucket: team.id },
    permitBy(owner, team.id, Date.now() - 1),
    permitBy(owner, team.id, Date.now() + 365 * 86_400_000),
  ]

  const client = await rawClient(server, { interest: { keys, permits: useless } })
  for (const permits of [[], ...useless.map((permit) => [permit])]) {
    expect(await client.fetch(keys, permits)).toEqual({ entries: [], through: new Map(), pruned: [], denied: keys })
  }
  await (await alice.update(likes.increment(1))).until('stable')
  const [[id, position]] = Object.entries(top.status.stable)
  client.send({ type: 'reach', goal: new Map([[id, position]]) })
  await client.next('advance', ({ advance }) => {
    client.send({ type: 'confirm' })
    return advance.to.get(id) === position
  })

  expect(client.received.flatMap(({ advance }) => (advance ? [...advance.entries, ...advance.watching] : []))).toEqual(
    [],
  )
  expect((await client.fetch([likes.key], [permitBy(owner, team.id)])).entries).toHaveLength(2)
})

test('after a revocation the former reader is refused new parts, and cannot open them when it is given them', async () => {
  const server = await core()
  const [alice, bob, carol] = await Promise.all([1, 2, 3].map(() => node({ connect: server.addresses })))
  const [team] = await share(alice, bob, carol)
  const chat = team.log('chat')
  await (await alice.update(chat.append('before'))).until('stable')

  const revoking = team.revoke(bob.id)
  await (await alice.update(chat.append('at once'))).until('stable')
  await revoking
  await eventually(() => carol.read(chat)).toEqual(['before', 'at once'])
  await (await carol.update(chat.append('from another writer'))).until('stable')
  await eventually(async () => (await insideOf(bob, team)).admission.can(bob.id, 'read')).toBe(false)

  const leaked = await ciphertextOf(chat, server, alice, team)
  expect(await ciphertextOf(chat, server, bob, team)).toEqual([])
  expect(opens((await insideOf(bob, team)).keys, chat, leaked)).toEqual([true, false, false])
  expect(opens((await insideOf(carol, team)).keys, chat, leaked)).toEqual([true, true, true])
})

test('a writer cannot outlast its revocation by planting a key that it seems not to hold', async () => {
  const server = await core()
  const [alice, mallory] = [await node({ connect: server.addresses }), await node({ connect: server.addresses })]
  const [team] = await share(alice, mallory)
  const [chat, likes] = [team.log('chat'), team.counter('likes')]
  const inside = await insideOf(mallory, team)
  const planted = inside.keyring.generate()
  const { keyring } = await insideOf(alice, team)
  const { keys } = await keyring.found(team.id, planted)
  const parts = [changePart({ newEpoch: planted.epoch, shares: keys.shares })]
  await (await rawClient(server)).pushUntilAccepted(inside.write(likes.increment(1), { key: planted, parts }))
  await eventually(() => alice.read(likes)).toBe(1)

  await team.revoke(mallory.id)
  await (await alice.update(chat.append('after'))).until('stable')

  expect(opens([planted, ...inside.keys], chat, await ciphertextOf(chat, server, alice, team))).toEqual([false])
})

test('a sealed part opens only in the object, the origin and the place that it was sealed for', async () => {
  const alice = await node()
  const team = await alice.createBucket()
  const [likes, other] = [team.counter('likes'), team.counter('other')]
  const { write, keys } = await insideOf(alice, team)
  const envelope = write(likes.increment(1))
  const { body } = envelope.sections[0].parts[0]
  const count = (key, span) => openPart(body, key, { ...envelope, ...span }, keys[0]).length

  expect(count(likes.key, {})).toBe(1)
  expect(count(other.key, {})).toBe(0)
  expect(count(likes.key, { origin: Buffer.from(systemRandom(16)).toString('hex') })).toBe(0)
  expect(count(likes.key, { first: 2, last: 2 })).toBe(0)
})
