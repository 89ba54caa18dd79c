import { contacts } from '../../groups/invite.ts'
import { batch, groupMessage } from '../../groups/messages.ts'
import { invocation, outcome } from '../../src/wire/call-messages.ts'
import { coreMessage } from '../../src/wire/core-messages.ts'
import { circuitFrame, relayReply, relayRequest } from '../../src/wire/relay-messages.ts'
import { downward, upward } from '../../src/wire/tree-messages.ts'
import { few } from '../wire/arbitraries.ts'
import * as group from '../wire/group-messages.ts'
import * as tree from '../wire/tree-messages.ts'

/** All that travels on a link, each with its codec and a source of values. */
export const formats = {
  upward: [upward, tree.upward],
  downward: [downward, tree.downward],
  core: [coreMessage, tree.core],
  invocation: [invocation, tree.invocation],
  outcome: [outcome, tree.outcome],
  relayRequest: [relayRequest, tree.relayRequest],
  relayReply: [relayReply, tree.relayReply],
  circuitFrame: [circuitFrame, tree.circuitFrame],
  group: [groupMessage, group.groupMessages],
  batch: [batch, few(group.commands)],
  directions: [contacts, group.contacts],
}

export const hex = (bytes) => Buffer.from(bytes).toString('hex')

export function asJson(message) {
  const spell = (_, part) => (part instanceof Uint8Array ? hex(part) : part instanceof Map ? [...part] : part)
  return JSON.parse(JSON.stringify(message, spell))
}
