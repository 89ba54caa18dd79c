import { join } from 'node:path'
import { expect, test } from 'vitest'
import { inviteToken } from '../../groups/invite.ts'
import { encodeQuestion, parsePacket } from '../../src/platform/node-mdns-records.ts'
import { temporaryFolder } from '../platform/fixtures.ts'
import { lan } from './namespaces.ts'
import { run } from './remote.ts'

const ip = (last) => `192.0.2.${last}`
const hex = (bytes) => Buffer.from(bytes).toString('hex')
const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 100 })
const all = (items, action) => Promise.all(items.map(action))

async function player(host, options = { discover: true }) {
  const app = run(host, 'player.ts')
  return { host, options, app, id: await app.start(options) }
}

async function bystander(host, isSharing = true) {
  const app = run(host, 'bystander.ts')
  await app.listen({ isSharing })
  return app
}

async function threePlayers() {
  const [network, folder] = await Promise.all([lan(), temporaryFolder()])
  return all([1, 2, 3], async (n) => player(await network.host(ip(n)), { discover: true, dir: join(folder, `${n}`) }))
}

async function admit(owner, guests, game) {
  await all(guests, ({ app }) => app.join(game.invite))
  for (const { id } of guests) await owner.app.grant(id)
  await all(guests, ({ app }) => app.open(game.bucket))
}

/** Races for new tiles once all hear each other. Each tile must have one winner, whom everyone sees as its owner. */
async function play(players, round) {
  const whole = { members: players.length, reachable: players.length, hasMajority: true }
  for (const { app } of players) await eventually(() => app.status()).toMatchObject(whole)
  const tiles = Array.from({ length: 20 }, (_, n) => `${round} ${n}`)
  const wins = (await all(players, async ({ app, id }) => (await app.race(tiles)).map((tile) => [tile, id]))).flat()
  expect(wins.map(([tile]) => tile).sort()).toEqual(tiles.toSorted())
  const owners = Object.fromEntries(wins)
  await expectOwners(players, owners)
  return owners
}

async function expectOwners(players, owners) {
  for (const { app } of players) await eventually(() => app.owners(Object.keys(owners))).toEqual(owners)
}

async function quit({ app }) {
  await app.close()
  expect(await app.letGo()).toEqual({ code: 0, stderr: '' })
}

test('three devices meet by a stale invite, play, and resume from disk at new addresses', async () => {
  const players = await threePlayers()
  const [alice, ...guests] = players
  const game = await alice.app.found('Tiles 🎲')
  await alice.host.moveTo(ip(11))
  for (const { app } of guests)
    await eventually(() => app.find()).toEqual([{ id: game.id, name: 'Tiles 🎲', members: 1 }])
  await admit(alice, guests, game)
  const owners = await play(players, 'first')
  await eventually(() => alice.app.find()).toMatchObject([{ members: 2 }])

  await all(players, ({ app }) => app.kill())
  await all(players, ({ host }, n) => host.moveTo(ip(21 + n)))
  const restarted = await all(players, ({ host, options }) => player(host, options))
  await all(restarted, ({ app }) => app.join(game.invite).then(() => app.open(game.bucket)))
  await expectOwners(restarted, owners)
  await play(restarted, 'second')
  await all(restarted, quit)
})

test('an invite works after its issuer has left and closed', async () => {
  const [alice, bob, carol] = await threePlayers()
  const game = await alice.app.found('Tiles')
  await admit(alice, [bob], game)
  await alice.app.grant(carol.id)
  const owners = await play([alice, bob], 'first')
  await alice.app.leave()
  await eventually(() => carol.app.find()).toMatchObject([{ members: 1 }])
  await quit(alice)

  await carol.app.join(game.invite)
  await carol.app.open(game.bucket)
  await expectOwners([carol], owners)
  await play([bob, carol], 'second')
})

test('a group goes on when the address of one running member changes, and when those of all do', async () => {
  const players = await threePlayers()
  const [alice, ...guests] = players
  await admit(alice, guests, await alice.app.found('Tiles'))
  await play(players, 'first')

  // One that moves alone can still dial the others. When all move, only discovery says where they went.
  for (const [subnet, movers] of [
    ['192.0.2', [alice]],
    ['198.51.100', players],
  ]) {
    // With its new address at once, a mover could find the others again between two looks at its status.
    await all(movers, ({ host }) => host.ip('-4 address flush dev eth0'))
    for (const { app } of movers) await eventually(() => app.status()).toMatchObject({ reachable: 1 })
    await all(movers, ({ host }, n) => host.moveTo(`${subnet}.${11 + n}`))
    await play(players, subnet)
  }
})

test('without discover nothing is sent or found, and with it the same invite works and stays secret', async () => {
  const [network, dir] = await Promise.all([lan(), temporaryFolder()])
  const [here, there, aside] = await all([1, 2, 3], (n) => network.host(ip(n)))
  const [alice, bob, eve] = await Promise.all([player(here, { dir }), player(there, {}), bystander(aside)])
  const game = await alice.app.found('Tiles')
  await here.moveTo(ip(11))
  await eve.send(hex(encodeQuestion()))
  await expect(bob.app.find()).rejects.toMatchObject({ name: 'InvalidArgumentError' })
  await expect(bob.app.join(game.invite, { timeoutMs: 5000 })).rejects.toMatchObject({ name: 'UnavailableError' })
  expect(await eve.heard()).toEqual([])

  await bob.app.close()
  await bob.app.start({ discover: true })
  expect(await bob.app.find()).toEqual([])
  expect(new Set(await eve.heard())).toEqual(new Set([hex(encodeQuestion())]))

  await alice.app.close()
  await alice.app.start({ dir, discover: true })
  await alice.app.join(game.invite)
  await bob.app.join(game.invite)
  const packets = (await eve.heard()).map((packet) => Buffer.from(packet, 'hex'))
  const secret = Buffer.from(inviteToken.parse(game.invite).secret)
  const [first] = packets
    .flatMap((packet) => parsePacket(packet).sightings)
    .filter(({ addresses }) => addresses[0].includes(ip(11)))
  expect(first).toMatchObject({ group: game.id, addresses: [expect.any(String)] })
  for (const secretive of [secret, hex(secret), secret.toString('base64url'), game.invite, '127.0.0.1'])
    expect(Buffer.concat(packets).includes(secretive)).toBe(false)
})

test('a device that starts offline is found later on each of its networks, with no multicast route', async () => {
  const [home, office] = await Promise.all([lan(), lan()])
  const hosts = await Promise.all([home.host(), home.host(ip(2)), office.host('198.51.100.2')])
  const [alice, ...others] = await all(hosts, (host) => player(host))
  const game = await alice.app.found('Tiles')
  expect(await alice.app.find()).toEqual([])

  await office.plug(alice.host, 'eth1')
  await alice.host.ip(`address add ${ip(1)}/24 dev eth0`)
  await alice.host.ip('address add 198.51.100.1/24 dev eth1')
  for (const { app } of others) await eventually(() => app.find()).toMatchObject([{ id: game.id }])
})

test('programs on one device share the port, and junk on it harms nobody', async () => {
  const network = await lan()
  const [host, aside] = await all([1, 2], (n) => network.host(ip(n)))
  const [, eve] = await all([host, aside], (one) => bystander(one))
  const [alice, bob] = await Promise.all([player(host), player(host)])
  await alice.app.found('Tiles')
  await eventually(() => eve.heard()).not.toEqual([])
  const [answer] = await eve.heard()
  for (const junk of ['', 'ff'.repeat(12), 'c0'.repeat(10_000), answer.slice(0, -20)]) await eve.send(junk)
  await eventually(() => bob.app.find()).toMatchObject([{ name: 'Tiles', members: 1 }])
  await all([alice, bob], quit)
})

test('a port that another program keeps to itself is a named error, and nothing stays open', async () => {
  const host = await (await lan()).host(ip(1))
  await bystander(host, false)
  const app = run(host, 'player.ts')
  const refusal = { name: 'NetworkError', message: expect.stringContaining('UDP port 5353') }
  await expect(app.start({ discover: true })).rejects.toMatchObject(refusal)
  expect(await app.letGo()).toEqual({ code: 0, stderr: '' })
})
