import type { ObjectKey } from '../src/base/ids.ts'
import { capture } from '../src/crdt/value.ts'
import { guarded } from '../src/edge/objects/references.ts'
import { guard } from './events.ts'
import type { Participant } from './participant.ts'
import { type GroupMember, membersOf } from './status.ts'

export interface Present<T> {
  readonly member: GroupMember
  readonly value: T
}

/** One passing value per member, such as a cursor. Only readers of its bucket can see it, and it is never stored. */
export class Presence<T> {
  readonly #participant: Participant
  readonly #key: ObjectKey

  /** @internal */
  constructor(participant: Participant, key: ObjectKey) {
    this.#participant = participant
    this.#key = key
  }

  /** Replaces this node's value. Others may skip a value that is soon replaced. */
  set(value: T): void {
    this.#participant.check()
    this.#participant.presence.post(this.#key, capture(value))
  }

  clear(): void {
    this.#participant.presence.post(this.#key, undefined)
  }

  /** Calls `listener` with the other members' values, now and after each change. Returns the function that stops it. */
  subscribe(listener: (others: readonly Present<T>[]) => void): () => void {
    const participant = this.#participant
    const tell = guard(participant, listener)
    let last: string | undefined
    const review = (): void => {
      const members = membersOf(participant)
      const present = (participant.log.state?.members ?? []).flatMap((seated, place) => {
        const member = members[place] as GroupMember
        const value = member.isReachable ? participant.presence.valueOf(seated, this.#key) : undefined
        return value ? [{ member, value, summary: seated.seat + value.json }] : []
      })
      const summary = present.map((item) => item.summary).join('\n')
      if (summary === last) return
      last = summary
      tell(present.map(({ member, value }) => ({ member, value: guarded(value.data) as T })))
    }
    const stops = [participant.presence.changed.on(review), participant.shifted.on(review)]
    review()
    return () => {
      for (const stop of stops) stop()
    }
  }
}
