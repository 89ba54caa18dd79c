import { multiaddr } from '@multiformats/multiaddr'
import { expect, test } from 'vitest'
import { Circuit } from '../../src/net/circuit.ts'
import { eventually, linkedPair, lowerLimit } from './fixtures.ts'

/** Two ends over a real link, with a shortcut that the test opens and that overtakes the link. */
async function ends() {
  const { near, far, connection } = await linkedPair()
  const sides = [near, far].map((link, place) => {
    const side = { link, got: [], heard: [] }
    const openShortcut = (_, events) => {
      side.events = events
      const send = (bytes) => sides[1 - place].events.received(bytes)
      return { queuedBytes: 0, hear: (signal) => side.heard.push(signal), send, close: () => {} }
    }
    const { log } = connection
    const direction = place === 0 ? 'outbound' : 'inbound'
    side.circuit = new Circuit({ link, direction, remoteAddr: multiaddr('/memory/1'), log, openShortcut })
    side.circuit.addEventListener('message', ({ data }) => side.got.push(...data.subarray()))
    side.send = (byte) => side.circuit.send(Uint8Array.of(byte))
    return side
  })
  return sides
}

test('bytes keep their order across the move to a shortcut, and the relay is then let go', async () => {
  const sides = await ends()
  for (const { circuit } of sides) circuit.shorten()

  for (const { send, events } of sides) {
    send(1)
    send(2)
    events.opened()
    send(3)
  }

  await eventually(() => expect(sides.map(({ circuit }) => circuit.isRelayed)).toEqual([false, false]))
  for (const { link } of sides) await link.released
  for (const { send } of sides) send(4)
  for (const { got } of sides) expect(got).toEqual([1, 2, 3, 4])
})

test('the side that moves last keeps the relay until its bytes have come through', async () => {
  const [one, other] = await ends()
  for (const { circuit } of [one, other]) circuit.shorten()
  other.events.opened()
  other.send(9)
  await eventually(() => expect(one.got).toEqual([9]))
  const slow = []
  one.link.send = (frame) => slow.push(frame)

  one.send(1)
  one.events.opened()
  one.send(2)
  delete one.link.send
  for (const frame of slow) one.link.send(frame)

  await eventually(() => expect(other.got).toEqual([1, 2]))
  await one.link.released
})

test('a shortcut that fails before it opens costs nothing, and one that fails in use ends the circuit', async () => {
  const [one, other] = await ends()
  for (const { circuit } of [one, other]) circuit.shorten()
  one.events.closed()
  one.send(1)
  await eventually(() => expect(other.got).toEqual([1]))

  other.events.opened()
  other.events.closed()

  await eventually(() => expect([one, other].filter(({ circuit }) => circuit.status === 'open')).toEqual([]))
})

test('a side that does not trust the other yet takes no signal, and endless signals end the circuit', async () => {
  lowerLimit('maxSignals', 2)
  const [one, other] = await ends()
  one.circuit.shorten()
  one.events.signal('early')
  one.send(1)
  await eventually(() => expect(other.got).toEqual([1]))
  other.circuit.shorten()

  for (const signal of ['heard', 'too many']) one.events.signal(signal)

  await eventually(() => expect(other.circuit.status).toBe('aborted'))
  expect(other.heard).toEqual(['heard'])
})

test('what overtakes the relay is held only up to a bound', async () => {
  lowerLimit('maxEarlyCircuitBytes', 1000)
  const [, other] = await ends()
  other.circuit.shorten()

  for (let count = 0; count < 100; count++) other.events.received(Uint8Array.of(1))

  expect(other.circuit.status).toBe('aborted')
})
