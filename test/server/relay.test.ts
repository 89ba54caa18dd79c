import { createGroup, joinGroup } from 'colony-edge/groups'
import { expect, onTestFinished, test } from 'vitest'
import { identityFrom } from '../../src/crypto/identity.ts'
import { release } from '../../src/platform/life.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { Credentials } from '../../src/policy/credentials.ts'
import { Verifier } from '../../src/policy/verifier.ts'
import { Gate } from '../../src/server/gate.ts'
import { decode, encode, optional } from '../../src/wire/codec.ts'
import { relayProtocol, relayReply, relayRequest } from '../../src/wire/relay-messages.ts'
import { echoOnce, lowerLimit, MiB, never } from '../net/fixtures.ts'
import { border, core, eventually, node, share } from '../support/cluster.ts'

const listen = ['/p2p-circuit']

/** A bare network that uses these servers as its relays. */
async function host(servers, token) {
  const environment = await openEnvironment({ listen }, 'node')
  onTestFinished(() => release(environment))
  const { network, suite, random } = environment
  const credentials = new Credentials(await identityFrom(suite, random(32)), network.peer, {})
  const at = (addresses) => ({ addresses, introduction: async () => (server) => credentials.for(server, token) })
  network.setRelays({ own: servers.map(({ addresses }) => at(addresses)), at })
  return network
}

async function echoHost(servers, token) {
  const network = await host(servers, token)
  await network.handle('/echo', async (link) => {
    link.maxFrameBytes = MiB
    try {
      for (;;) link.send(await link.read())
    } catch {
      link.close()
    }
  })
  return network
}

const attempt = (from, to) => from.dial(to.addresses, '/echo', never)

/** The other side takes its place at the relay in the background. */
async function reach(from, to) {
  let link
  await eventually(async () => (link = await attempt(from, to).catch(() => undefined))).toBeDefined()
  return link
}

test('two nodes that listen on no port form a group through a border', async () => {
  const relay = await border()
  const [ann, ben] = await Promise.all([1, 2].map(() => node({ listen, connect: relay.addresses })))
  const anns = await createGroup(ann)
  const bens = await joinGroup(ben, anns.invite)
  const [bucket, bensBucket] = await share(ann, ben)

  await bens.transact((tx) => tx.update(bensBucket.counter('score').increment(3)))

  await eventually(() => ann.read(bucket.counter('score'))).toBe(3)
  expect(anns.members.map(({ isRelayed }) => isRelayed)).toEqual([false, true])
})

test('a listener whose relay stops is reached at its next, also by one who has no relay in common with it', async () => {
  const [first, second] = [await core(), await core()]
  const [listener, caller] = [await echoHost([first, second]), await host([])]
  const link = await reach(caller, listener)
  expect(link.peer).toBe(listener.peer)

  await first.close()

  await expect(link.read()).rejects.toThrow(/closed the link or was cut off/)
  expect(await echoOnce(await reach(caller, listener))).toBe(7)
})

test('a relay is dialled at the address that this side knows for it', async () => {
  const relay = await core()
  const [listener, caller] = [await echoHost([relay]), await host([relay])]
  const elsewhere = { addresses: listener.addresses.map((address) => address.replace(/tcp\/\d+/, 'tcp/0')) }

  expect(await echoOnce(await reach(caller, elsewhere))).toBe(7)
})

test('a relay serves only those that the server admits, and none if it is turned off', async () => {
  const [guarded, off] = [await core({ authenticate: 'secret' }), await core({ relay: false })]
  const listener = await echoHost([guarded], 'secret')
  await reach(await host([guarded], 'secret'), listener)

  await expect(attempt(await host([guarded], 'wrong'), listener)).rejects.toThrow(/does not admit/)
  await expect(attempt(await host([off]), await echoHost([off]))).rejects.toThrow(/protocol/i)
  await expect(core({ relay: 'no' })).rejects.toThrow(/relay is "no"/)
})

test('relayed bytes count against a quota, and relayed links do not use up its links', async () => {
  const relay = await core({ quota: { bytesPerHour: 200_000, links: 1 } })
  const [listener, caller] = [await echoHost([relay]), await host([relay])]
  const [link] = [await reach(caller, listener), await reach(caller, listener)]
  link.maxFrameBytes = MiB
  link.send(new Uint8Array(100_000))
  expect(await link.read()).toHaveLength(100_000)

  link.send(new Uint8Array(500_000))

  await expect(link.read()).rejects.toThrow(/closed the link or was cut off/)
})

test('what a client has sent through the relay does not hold up its uploads', async () => {
  const { network, suite, clock, random, ...rest } = await openEnvironment({}, 'node')
  onTestFinished(() => release({ network, ...rest }))
  const gate = new Gate({ clock, network }, { quota: { bytesPerHour: 1000 } })
  const credential = new Credentials(await identityFrom(suite, random(32)), 'client', {}).for(network.peer)
  const admit = (kind) => gate.admit(credential, 'client', new Verifier(suite), kind)
  const [relayed, uploads] = [await admit('relayed'), await admit('links')]

  relayed.spend(5000)

  expect(relayed.spend(1)).toBeGreaterThan(0)
  expect(uploads.spend(1)).toBe(0)
})

test('a relayed address whose peer is nonsense cannot be dialled, and does not spoil the others', async () => {
  const relay = await core()
  const [listener, caller] = [await echoHost([relay]), await host([relay])]
  const junk = [`${relay.addresses[0]}/p2p-circuit/p2p/junk`, '/ip4/127.0.0.1/tcp/1/p2p/junk/p2p-circuit/p2p/junk']

  expect([...junk, ...listener.addresses].map((address) => caller.canDial(address))).toEqual([false, false, true])
  expect(await echoOnce(await reach(caller, { addresses: [...junk, ...listener.addresses] }))).toBe(7)
})

test('a listener that listens anew is still counted the links that it has', async () => {
  lowerLimit('maxCircuits', 1)
  const relay = await core()
  const [listener, caller] = [await echoHost([relay]), await host([relay])]
  await reach(caller, listener)
  const anew = await listener.dial(relay.addresses, relayProtocol, never)
  const credential = { principal: '00'.repeat(64), signature: new Uint8Array(64) }

  anew.send(encode(optional(relayRequest), { type: 'listen', credential }))
  await anew.read()

  await expect(attempt(caller, listener)).rejects.toThrow(/has 1 links here/)
})

test('a listener has a bounded number of links, and one that ends makes room', async () => {
  lowerLimit('maxCircuits', 1)
  const relay = await core()
  const [listener, caller] = [await echoHost([relay]), await host([relay])]
  const link = await reach(caller, listener)
  await expect(attempt(caller, listener)).rejects.toThrow(/has 1 links here/)

  link.close()

  expect(await echoOnce(await reach(caller, listener))).toBe(7)
})

test('a relay that puts another peer in the place of the one called is found out', async () => {
  const relay = await core()
  const [impostor, caller, wanted] = [await echoHost([relay]), await host([]), await host([])]
  await reach(caller, impostor)
  const { network: liar, ...rest } = await openEnvironment({ listen: ['/ip4/127.0.0.1/tcp/0'] }, 'node')
  onTestFinished(() => release({ network: liar, ...rest }))
  await liar.handle(relayProtocol, async (link) => {
    const request = decode(optional(relayRequest), await link.read())
    const onward = await liar.dial(relay.addresses, relayProtocol, never)
    onward.send(encode(optional(relayRequest), { ...request, peer: impostor.peer }))
    const pass = async (from, to) => {
      for (;;) to.send(await from.read())
    }
    await Promise.allSettled([pass(link, onward), pass(onward, link)])
  })

  const addresses = [`${liar.addresses[0]}/p2p-circuit/p2p/${wanted.peer}`]

  await expect(attempt(caller, { addresses })).rejects.toThrow(/identity key|Expected remote peer/)
})

test('only the peer that was called can answer, and nonsense costs its sender the link', async () => {
  const relay = await core()
  const [listener, stranger, caller] = [await host([]), await host([]), await host([])]
  const ask = async (network, frame) => {
    const link = await network.dial(relay.addresses, relayProtocol, never)
    link.send(frame instanceof Uint8Array ? frame : encode(optional(relayRequest), frame))
    return async () => decode(optional(relayReply), await link.read())
  }
  const credential = { principal: '00'.repeat(64), signature: new Uint8Array(64) }
  const next = await ask(listener, { type: 'listen', credential })
  expect(await next()).toEqual({ type: 'ready' })
  const callers = await ask(caller, { type: 'connect', credential, peer: listener.peer })
  const { call } = await next()

  expect(await (await ask(stranger, { type: 'answer', call }))()).toMatchObject({ reason: 'nobody is calling' })
  expect(await (await ask(stranger, Uint8Array.of(9, 9)))()).toMatchObject({ type: 'refused' })
  await ask(listener, { type: 'answer', call })
  expect(await callers()).toEqual({ type: 'ready' })
})
