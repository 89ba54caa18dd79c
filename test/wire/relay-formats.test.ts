import { test } from 'vitest'
import { callBytes, circuitFrame, relayReply, relayRequest } from '../../src/wire/relay-messages.ts'
import * as any from './arbitraries.ts'
import { fuzzFormat } from './arbitraries.ts'

test("the decoders of a relay's messages and of a circuit's frames survive junk", () => {
  const credential = any.record({ principal: any.principal, signature: any.fixed(64), token: any.maybe(any.text) })
  const call = any.id(callBytes)
  fuzzFormat(
    relayRequest,
    any.union({ listen: { credential }, connect: { credential, peer: any.text }, answer: { call } }),
  )
  fuzzFormat(relayReply, any.union({ ready: {}, refused: { reason: any.text }, call: { call } }))
  fuzzFormat(
    circuitFrame,
    any.union({ data: { bytes: any.bytes }, signal: { signal: any.text }, switched: {}, heard: {} }),
  )
})
