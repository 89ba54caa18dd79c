import { InvalidArgumentError, quote, UnavailableError } from '../src/base/errors.ts'
import { checkReference, guarded, type Reference } from '../src/edge/objects/references.ts'
import { report } from '../src/edge/subscriptions.ts'
import type { Envelope } from '../src/wire/envelope.ts'
import type { Participant } from './participant.ts'
import { type GroupMember, type GroupStatus, membersOf, statusOf } from './status.ts'

/** One place of the group's order. It is the same at every member. */
export interface OrderedTransaction {
  /** One more than that of the last `transaction` or `jump`. */
  readonly position: number
  /** Unique to the transaction, in every group. */
  readonly id: string
  /** The identity that signed it. */
  readonly author: string
  /**
   * What an empty object would read after this transaction alone: the values that it appended to a log or added to a
   * set, the sum that it added to a counter, or what it assigned to a register.
   */
  effectOn<Value>(reference: Reference<Value>): Value
}

export interface GroupEvents {
  /** Each transaction that the group orders, once it is visible here. */
  readonly transaction: OrderedTransaction
  /** This node fell too far behind to be given each transaction. The objects show all up to the position `to`. */
  readonly jump: { readonly from: number; readonly to: number }
  readonly join: GroupMember
  /** A member has left, or was voted out. */
  readonly leave: GroupMember
  /** Anything in the status but the position has changed, or a member has become reachable or unreachable. */
  readonly status: GroupStatus
}

type Source<Event> = (participant: Participant, tell: (event: Event) => void) => () => void

const sources: { readonly [Name in keyof GroupEvents]: Source<GroupEvents[Name]> } = {
  transaction: (participant, tell) =>
    participant.deliveries.ordered.on(({ envelope, after }) => {
      for (let seq = envelope.first; seq <= envelope.last; seq++) {
        tell(describe(participant, envelope, seq, after + 1 + seq - envelope.first))
      }
    }),
  jump: (participant, tell) => participant.deliveries.jumped.on(tell),
  join: (participant, tell) => onRoster(participant, (before, after) => tellMissing(after, before, tell)),
  leave: (participant, tell) => onRoster(participant, (before, after) => tellMissing(before, after, tell)),
  status: (participant, tell) => participant.shifted.on(() => tell(statusOf(participant))),
}

/** @internal */
export function listen<Name extends keyof GroupEvents>(
  participant: Participant,
  name: Name,
  listener: (event: GroupEvents[Name]) => void,
): () => void {
  if (!Object.hasOwn(sources, name)) {
    throw new InvalidArgumentError(`${quote(name)} is not an event. Use one of ${Object.keys(sources).join(', ')}.`)
  }
  return sources[name](participant, guard(participant, listener))
}

/** @internal What the application's listener throws must not break the step that called it. */
export function guard<Event>({ engine }: Participant, listener: (event: Event) => void): (event: Event) => void {
  if (typeof listener !== 'function') throw new InvalidArgumentError('The listener is not a function. Pass one.')
  return (event) => {
    try {
      listener(event)
    } catch (error) {
      report(engine.branch.environment.clock, error)
    }
  }
}

function describe({ engine }: Participant, envelope: Envelope, seq: number, position: number): OrderedTransaction {
  return {
    position,
    id: `${envelope.origin}:${seq}`,
    author: envelope.author,
    effectOn<Value>(reference: Reference<Value>): Value {
      checkReference(reference)
      const replica = engine.view.alone(reference, envelope, seq)
      if (replica) return guarded(reference.valueIn(replica))
      throw new UnavailableError(
        `This node lacks the key or the rights that apply to the ${reference.type.name} ${quote(reference.name)}. Open its bucket here, or try again once a server is reachable.`,
      )
    },
  }
}

type Roster = ReadonlyMap<string, GroupMember>

function onRoster(participant: Participant, compare: (before: Roster, after: Roster) => void): () => void {
  const now = (): Roster => {
    const members = membersOf(participant)
    return new Map(participant.log.state?.members.map(({ seat }, place) => [seat, members[place] as GroupMember]))
  }
  let last = now()
  return participant.shifted.on(() => {
    const before = last
    last = now()
    compare(before, last)
  })
}

function tellMissing(roster: Roster, other: Roster, tell: (member: GroupMember) => void): void {
  for (const [seat, member] of roster) if (!other.has(seat)) tell(member)
}
