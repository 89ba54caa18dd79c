import { ServerClock } from '../causal/time.ts'
import type { Environment } from '../platform/environment.ts'
import type { Credentials } from '../policy/credentials.ts'
import { PermitChecker, type PermitSource } from '../policy/permits.ts'
import { Verifier } from '../policy/verifier.ts'
import type { Refusal } from '../wire/tree-messages.ts'
import { Direct } from './direct.ts'
import { type CacheOptions, Housekeeping } from './housekeeping.ts'
import { Intake, type Upstream } from './intake.ts'
import type { Mirror } from './mirror.ts'
import { type LinkStatus, Uplink } from './uplink.ts'

/** @internal What every participant needs to judge signatures and permits. */
export class Checks {
  readonly verifier: Verifier
  readonly serverClock: ServerClock
  readonly permitChecker: PermitChecker

  constructor({ suite, clock }: Environment) {
    this.verifier = new Verifier(suite)
    this.serverClock = new ServerClock(clock)
    this.permitChecker = new PermitChecker(this.verifier, this.serverClock)
  }
}

export interface BranchStatus extends LinkStatus {
  /** Per core ID, how many of its stamps are visible here. */
  readonly base: Readonly<Record<string, number>>
  /** How many envelopes are kept here because they are not known to be stable. */
  readonly tail: number
  /** How many objects are cached, admission lists included, and about how many bytes their journals take. */
  readonly cache: { readonly objects: number; readonly bytes: number }
}

/** @internal */
interface BranchOptions {
  readonly environment: Environment
  readonly checks: Checks
  readonly mirror: Mirror
  readonly permits: PermitSource
  readonly credentials: Credentials
  readonly cache: CacheOptions
  readonly onRefused?: (refusal: Refusal) => void
}

/** @internal What a node and a border have in common: a mirror that hangs under a server. */
export class Branch {
  readonly environment: Environment
  readonly checks: Checks
  readonly mirror: Mirror
  readonly permits: PermitSource
  readonly uplink: Uplink
  readonly intake: Intake
  readonly direct: Direct
  readonly housekeeping: Housekeeping
  /** `direct`, unless a peer group has taken its place. */
  upstream: Upstream

  constructor({ environment, checks, mirror, permits, credentials, cache, onRefused }: BranchOptions) {
    this.environment = environment
    this.checks = checks
    this.mirror = mirror
    this.permits = permits
    this.uplink = new Uplink({ environment, ...checks }, credentials, () => mirror.base)
    this.intake = new Intake(mirror, environment.clock, () => this.upstream)
    this.direct = new Direct({ mirror, intake: this.intake, uplink: this.uplink, permits, onRefused })
    this.upstream = this.direct
    this.housekeeping = new Housekeeping(mirror, environment.clock, cache)
    this.intake.widened.on(() => this.housekeeping.review())
    this.uplink.changed.on(() => this.intake.changed.emit())
  }

  get status(): BranchStatus {
    const { base, tail, cache } = this.mirror
    const cached = { objects: cache.size, bytes: cache.usage.bytes }
    return { ...this.uplink.status, base: Object.fromEntries(base), tail: tail.size, cache: cached }
  }

  close(cause: Error): void {
    this.uplink.attach([])
    this.housekeeping.close()
    this.intake.changed.fail(cause)
  }
}
