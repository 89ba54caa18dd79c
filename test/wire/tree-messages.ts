import fc from 'fast-check'
import { callBytes } from '../../src/wire/relay-messages.ts'
import * as any from './arbitraries.ts'

const { vector, interest, dots, request } = any
const credential = any.record({ principal: any.principal, signature: any.fixed(64), token: any.maybe(any.text) })

export const upward = any.union({
  hello: {
    base: vector,
    credential: any.maybe(credential),
  },
  resume: {},
  follow: { feed: any.uint, base: vector, interest },
  unfollow: {},
  watch: { interest },
  push: { base: vector, envelopes: any.few(any.envelope), track: dots },
  confirm: {},
  reach: { goal: vector },
  fetch: { id: any.uint, request },
  unwatch: { keys: any.few(any.key) },
  call: { id: any.uint, call: any.call },
})

export const downward = any.union({
  status: { nowMs: fc.nat(), cluster: any.record({ k: any.uint, reachableCores: any.uint }) },
  advance: { feed: any.uint, advance: any.advance },
  accepted: { dots: any.dots },
  refused: { origin: any.origin, first: any.uint, reason: any.text },
  fetched: { id: any.uint, fetched: any.fetched },
  throttled: { forMs: any.uint },
  goodbye: { reason: any.text },
  piece: { of: fc.constantFrom('feed', 'fetch'), id: any.uint, entries: any.few(any.entry), left: any.uint },
  answer: { id: any.uint, answer: any.answer },
})

export const core = any.record({
  core: any.core,
  gate: any.maybe(any.record({ vector, dots })),
  entries: any.few(any.entry),
  reached: vector,
  vectors: any.vectors,
  pledge: any.record({ own: vector, agreed: vector }),
})

const writes = any.few(fc.tuple(any.key, any.few(any.bytes))).map((entries) => new Map(entries))
export const invocation = any.record({ name: any.text, json: any.text, tail: any.few(any.envelope) })
export const outcome = any.union({ returned: { json: any.text, writes }, threw: { name: any.text, message: any.text } })

const call = any.id(callBytes)
export const relayRequest = any.union({
  listen: { credential },
  connect: { credential, peer: any.text },
  answer: { call },
})
export const relayReply = any.union({ ready: {}, refused: { reason: any.text }, call: { call } })
export const circuitFrame = any.union({
  data: { bytes: any.bytes },
  signal: { signal: any.text },
  switched: {},
  heard: {},
})
