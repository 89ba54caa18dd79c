import type { WaitLimit } from '../base/async.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import type { BranchStatus } from '../tree/branch.ts'
import { Operation } from './objects/references.ts'

export interface AbortOptions {
  readonly signal?: AbortSignal
}

export interface WaitOptions extends AbortOptions {
  /** How long to wait for each thing that is not on this device. The default is 10,000. */
  readonly timeoutMs?: number
}

export interface TransactOptions extends WaitOptions {
  /** Reads at this version, from `version()` here or on another device, and not at the latest. It then cannot write. */
  readonly at?: string
}

export interface CallOptions extends AbortOptions {
  /** The `identity` of each core that may run the procedure, and so see its arguments. */
  readonly on: string | readonly string[]
  /** How long the whole call may take. The default is 60,000. */
  readonly timeoutMs?: number
}

export interface ReadOptions extends TransactOptions {
  /** If the object cannot be brought up to date, gives what this device has of it, with no promise of causality. */
  readonly stale?: boolean
}

export interface BucketOptions {
  /** Whether masking also takes the writes that followed a masked one. It cannot be changed later. */
  readonly strict?: boolean
}

export interface ListOptions extends WaitOptions {
  /** If no core can be reached, goes by what this device knows. */
  readonly stale?: boolean
}

export interface NodeStatus extends BranchStatus {
  /** Set once the store has failed. Every call then throws it until the node is restarted. */
  readonly error?: Error
}

/** The longest delay that timers take. */
const maxTimeoutMs = 2 ** 31 - 1

/** @internal */
export function limitOf(options: WaitOptions = {}): WaitLimit {
  if (typeof options !== 'object' || options === null || Array.isArray(options) || options instanceof Operation) {
    throw new InvalidArgumentError(
      'The last argument is not options, such as { timeoutMs }. Put several operations in one array.',
    )
  }
  const { signal, timeoutMs = timing.waitMs } = options
  if (typeof timeoutMs !== 'number' || !(timeoutMs >= 0)) {
    throw new InvalidArgumentError(`timeoutMs is ${quote(timeoutMs)}. Give a number of milliseconds.`)
  }
  return { signal, timeoutMs: Math.min(timeoutMs, maxTimeoutMs) }
}

/** @internal For a wait that has no time limit unless it is given one. */
export function patientLimitOf(options?: WaitOptions): WaitLimit {
  const limit = limitOf(options)
  return options?.timeoutMs === undefined ? { signal: limit.signal } : limit
}
