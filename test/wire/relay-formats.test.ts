import { test } from 'vitest'
import { circuitFrame, relayReply, relayRequest } from '../../src/wire/relay-messages.ts'
import { fuzzFormat } from './arbitraries.ts'
import * as messages from './tree-messages.ts'

test("the decoders of a relay's messages and of a circuit's frames survive junk", () => {
  fuzzFormat(relayRequest, messages.relayRequest)
  fuzzFormat(relayReply, messages.relayReply)
  fuzzFormat(circuitFrame, messages.circuitFrame)
})
