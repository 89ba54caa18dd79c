import { takeBytes } from '../src/base/collections.ts'
import { MalformedError } from '../src/base/errors.ts'
import { limits, timing } from '../src/base/limits.ts'
import { at, type Dots, zero } from '../src/causal/vector.ts'
import { inTurns } from '../src/policy/verifier.ts'
import { isWhole } from '../src/wire/envelope.ts'
import { isVouchedFor } from './credential.ts'
import type { GroupLog, LogParts } from './log.ts'
import type { Peer } from './mesh.ts'
import type { GroupMessage, Status, Welcome } from './messages.ts'
import type { Step } from './ordering/messages.ts'

function bytesOf(step: Step): number {
  return step.reduce((sum, { batch }) => sum + batch.length, 0)
}

/** Brings a newcomer, or a member that missed commits, up to date from another's log, and does the same for others. */
export class CatchUp {
  readonly #parts: LogParts
  readonly #log: GroupLog
  #asked: { readonly peer: Peer; waitedMs: number } | undefined
  readonly #welcoming = new Set<Peer>()
  #verifying = 0

  constructor(parts: LogParts, log: GroupLog) {
    this.#parts = parts
    this.#log = log
    parts.mesh.lost.on((peer) => {
      if (this.#asked?.peer === peer) this.#asked = undefined
    })
  }

  /** A member is often a step behind for a moment, so it asks only if it still is at the peer's next status. */
  compare(peer: Peer, status: Status, earlier: Status | undefined): void {
    const { state, ordering } = this.#log
    this.#log.skipTo(status.position, status.executed)
    const followsLive = ordering !== undefined && status.epoch === state?.epoch
    this.#askIfBehind(peer, followsLive ? earlier : status)
  }

  tick(): void {
    if (this.#asked === undefined || this.#asked.peer.isBusy || this.#verifying > 0) return
    this.#asked.waitedMs += timing.groupTickMs
    if (this.#asked.waitedMs > timing.maxRecoverMs) this.#asked = undefined
  }

  async take(peer: Peer, reply: Extract<GroupMessage, { type: 'steps' | 'welcome' }>): Promise<void> {
    if (reply.type === 'welcome') await this.#verify(reply.welcome)
    if (this.#asked?.peer === peer) this.#asked = undefined
    if (reply.type === 'welcome') this.#log.install(reply.welcome)
    else if (reply.steps.length > 0) {
      this.#log.catchUp(reply.after, reply.steps)
      this.#askIfBehind(peer, peer.status)
    }
  }

  /** Sends the steps after `position`, or a welcome if the log does not go back that far. */
  async serve(peer: Peer, position: number, held: Dots): Promise<void> {
    const { records, deliveries, engine } = this.#parts
    await peer.drained()
    const reached = this.#log.state?.position ?? 0
    await engine.branch.environment.store.write([])
    const steps = takeBytes(await records.stepsAfter(position), bytesOf, limits.batchBytes)
    const { state, ordering } = this.#log
    if (steps.length > 0 || reached <= position || !state || !ordering)
      return peer.send({ type: 'steps', after: position, steps })
    if (this.#welcoming.has(peer)) return
    this.#welcoming.add(peer)
    const now = { snapshot: state.snapshot(), executed: ordering.executed }
    deliveries.after(() => {
      const { base, baseTime: time, tail } = engine.branch.mirror
      this.#welcoming.delete(peer)
      const lacking = tail.all().filter(({ origin, last }) => last > at(held, origin))
      peer.send({ type: 'welcome', welcome: { ...now, base, time, tail: lacking } })
    })
  }

  async #verify({ snapshot, tail }: Welcome): Promise<void> {
    const { checks, environment } = this.#parts.engine.branch
    if (!tail.every(isWhole)) throw new MalformedError('an envelope of a tail lacks a part')
    if (!snapshot.members.every((member) => isVouchedFor(member, checks.verifier))) {
      throw new MalformedError("a member's seat is not signed by its identity")
    }
    this.#verifying++
    await inTurns(environment.clock, tail, (some) => checks.verifier.check(some)).finally(() => this.#verifying--)
  }

  #askIfBehind(peer: Peer, status: Status | undefined): void {
    const position = this.#log.state?.position ?? 0
    if (this.#asked || this.#verifying > 0 || !this.#log.isReady || (status?.position ?? 0) <= position) return
    this.#asked = { peer, waitedMs: 0 }
    const isFar = position === 0 || (status?.position ?? 0) - position >= limits.retainedSteps
    peer.send({ type: 'catchUp', position, tail: isFar ? this.#parts.engine.branch.mirror.tail.dots : zero })
  }
}
