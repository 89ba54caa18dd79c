import { equalBytes } from '@noble/ciphers/utils.js'
import { asError, InvalidArgumentError, LimitError, UnavailableError } from '../src/base/errors.ts'
import { randomId } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import type { Engine } from '../src/edge/engine.ts'
import { ColonyNode, limitOf, type WaitOptions } from '../src/edge/node.ts'
import type { AbortOptions } from '../src/edge/progress.ts'
import { NoMajorityError } from './errors.ts'
import { Group } from './group.ts'
import { type Invite, inviteSecretBytes, parseInvite } from './invite.ts'
import { ownAddresses } from './mesh.ts'
import { type Seat, tokenBytes } from './messages.ts'
import { Participant } from './participant.ts'
import { Records } from './records.ts'
import { foundedBy } from './state.ts'

const inGroup = new WeakSet<Engine>()

/** Makes a group whose one member is `node`. It needs no server. */
export async function createGroup(node: ColonyNode, { signal }: AbortOptions = {}): Promise<Group> {
  const engine = ColonyNode.engineOf(node)
  const { environment } = engine.branch
  const addresses = ownAddresses(environment)
  if (addresses.length === 0) {
    throw new InvalidArgumentError(
      "Nobody could join this node, since it listens nowhere. Pass listen to createNode, as in ['/ip4/127.0.0.1/tcp/0'].",
    )
  }
  const secret = environment.random(inviteSecretBytes)
  return enter(engine, { secret, contacts: [] }, { ...(signal && { signal }) }, async (records) => {
    const seat = randomId<Seat>(environment.random, tokenBytes)
    const first = await records.putSnapshot(foundedBy({ seat, peer: environment.network.peer, addresses }))
    await records.replaceAll([records.putMembership({ secret, seat }), ...first])
    return seat
  })
}

/**
 * Joins the invite's group, and brings along whatever the node has seen that is not stable yet.
 * A node that was a member when it last ran takes its seat again, without waiting for the others.
 */
export async function joinGroup(node: ColonyNode, invite: string, options?: WaitOptions): Promise<Group> {
  const engine = ColonyNode.engineOf(node)
  const parsed = parseInvite(invite)
  const { secret } = parsed
  return enter(engine, parsed, options, async (records) => {
    const saved = await records.membership()
    if (saved && equalBytes(saved.secret, secret)) return saved.seat
    const seat = randomId<Seat>(engine.branch.environment.random, tokenBytes)
    await records.replaceAll([records.putMembership({ secret, seat })])
    return seat
  })
}

async function enter(
  engine: Engine,
  invite: Invite,
  options: WaitOptions | undefined,
  takeSeat: (records: Records) => Promise<Seat>,
): Promise<Group> {
  const limit = limitOf(options)
  limit.signal?.throwIfAborted()
  if (inGroup.has(engine)) throw new InvalidArgumentError('This node is in a group already. Leave that one first.')
  inGroup.add(engine)
  const records = new Records(engine.branch.environment.store)
  let participant: Participant | undefined
  try {
    participant = new Participant(engine, records, invite, await takeSeat(records))
    const { log, seat, changed } = participant
    await participant.start()
    if (!(await changed.until(() => log.state !== undefined && log.state.placeOf(seat) !== -1, limit)))
      throw whyNotSeated(participant)
    return new Group(engine, participant, invite.secret, () =>
      records.replaceAll([]).finally(() => inGroup.delete(engine)),
    )
  } catch (error) {
    // The seat stays on the disk: the group may yet admit it, and the next try then takes it up.
    await participant?.stop(asError(error))
    inGroup.delete(engine)
    throw error
  }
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
