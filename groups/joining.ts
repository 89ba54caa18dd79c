import { equalBytes } from '@noble/ciphers/utils.js'
import { ignore, type WaitLimit } from '../src/base/async.ts'
import { asError, InvalidArgumentError, LimitError, quote, UnavailableError } from '../src/base/errors.ts'
import { randomId } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { checkNames } from '../src/base/options.ts'
import type { Engine } from '../src/edge/engine.ts'
import { engineOf } from '../src/edge/hosts.ts'
import type { ColonyNode } from '../src/edge/node.ts'
import type { AbortOptions } from '../src/edge/options.ts'
import { limitOf, type WaitOptions } from '../src/edge/options.ts'
import type { Border } from '../src/server/border.ts'
import { credentialOf } from './credential.ts'
import { NoMajorityError } from './errors.ts'
import { Group } from './group.ts'
import { withdraw } from './hand-over.ts'
import { type Invite, inviteSecretBytes, inviteToken } from './invite.ts'
import { ownAddresses } from './mesh.ts'
import { type Seat, tokenBytes } from './messages.ts'
import { Participant } from './participant.ts'
import { Records } from './records.ts'
import { foundedBy } from './state.ts'

/** What can be a member. A border orders and uploads like any other, and can read nothing. */
export type Host = ColonyNode | Border

export interface GroupOptions extends AbortOptions {
  /** A name to show to people, of up to 48 characters. */
  readonly name?: string
}

const inGroup = new WeakSet<Engine>()

/** Makes a group whose one member is `host`. It needs no server. */
export async function createGroup(host: Host, options: GroupOptions = {}): Promise<Group> {
  checkNames(options, ['name', 'signal'], 'a group')
  const { name = '' } = options
  const engine = await engineOf(host)
  const { environment } = engine.branch
  if (typeof name !== 'string' || name.length > limits.maxGroupNameChars) {
    throw new InvalidArgumentError(
      `${quote(name)} is not a group's name. Use a string of up to ${limits.maxGroupNameChars} characters.`,
    )
  }
  if (ownAddresses(environment).length === 0) {
    throw new InvalidArgumentError(
      "Nobody could join this node, since it listens nowhere. Pass listen to createNode, as in ['/ip4/127.0.0.1/tcp/0'], or in a browser a server in connect.",
    )
  }
  return enter(engine, { secret: environment.random(inviteSecretBytes), name, contacts: [] }, true, limitOf(options))
}

/**
 * Joins the invite's group, and brings along whatever the node has seen that is not stable yet.
 * A node that was a member when it last ran takes its seat again, without waiting for the others.
 */
export async function joinGroup(host: Host, invite: string, options?: WaitOptions): Promise<Group> {
  return enter(await engineOf(host), inviteToken.parse(invite), false, limitOf(options))
}

/** Returns to the group that the node was in when it last ran, with no invite. Resolves to undefined if there is none. */
export async function resumeGroup(host: Host, options?: WaitOptions): Promise<Group | undefined> {
  const [engine, limit] = [await engineOf(host), limitOf(options)]
  const saved = await new Records(engine.branch.environment.store).membership()
  return saved && enter(engine, { secret: saved.secret, name: saved.name, contacts: [] }, false, limit)
}

async function enter(engine: Engine, invite: Invite, isFounder: boolean, limit: WaitLimit): Promise<Group> {
  limit.signal?.throwIfAborted()
  if (inGroup.has(engine)) throw new InvalidArgumentError('This node is in a group already. Leave that one first.')
  inGroup.add(engine)
  const records = new Records(engine.branch.environment.store)
  let participant: Participant | undefined
  try {
    participant = new Participant(engine, records, invite, await takeSeat(engine, records, invite, isFounder))
    const { log, seat, changed } = participant
    await participant.start()
    if (!(await changed.until(() => log.state !== undefined && log.state.placeOf(seat) !== -1, limit)))
      throw whyNotSeated(participant)
    return new Group(participant, {
      forget: () => records.replaceAll([]).finally(() => inGroup.delete(engine)),
      enter: (...next) => enter(engine, ...next),
    })
  } catch (error) {
    // The seat stays on the disk: the group may yet admit it, and the next try then takes it up.
    if (participant) await withdraw(participant).catch(ignore)
    await participant?.stop(asError(error))
    inGroup.delete(engine)
    throw error
  }
}

async function takeSeat(engine: Engine, records: Records, { secret, name }: Invite, isFounder: boolean): Promise<Seat> {
  const { environment } = engine.branch
  const saved = await records.membership()
  if (saved && equalBytes(saved.secret, secret)) return saved.seat
  const seat = randomId<Seat>(environment.random, tokenBytes)
  const self = { ...credentialOf(engine, seat), peer: environment.network.peer, addresses: ownAddresses(environment) }
  records.reserve({ secret, name, seat })
  if (isFounder) await records.claim(await records.putSnapshot(foundedBy(self)))
  return seat
}

function whyNotSeated({ log, mesh }: Participant): Error {
  if (log.state === undefined || mesh.alive().length === 0) {
    return new UnavailableError(
      'No member of the group answered. Get a fresh invite from a member that is running and can be reached.',
    )
  }
  if (log.state.members.length >= limits.maxMembers)
    return new LimitError(`The group has its limit of ${limits.maxMembers} members. Start another.`)
  return new NoMajorityError('The group has no majority to admit this node. Try again when its voters are back.')
}
