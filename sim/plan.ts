import type { Deed } from './app/deeds.ts'
import type { Footing } from './app/rights.ts'

/** A border or a node, and the names of the servers that it tries, in order. */
interface Client {
  readonly name: string
  readonly connect: readonly string[]
}

/**
 * A `writer` may write everything, and a `temp` while owners let it. A `guest` may read until it is revoked, and an `outsider` never. Two run modified
 * clients: a `rogue` may only read but writes, and a `forger` writes in the name of a writer whose signing key it lacks.
 */
export type Part = 'writer' | 'temp' | 'guest' | 'outsider' | 'rogue' | 'forger'

export interface Topology {
  readonly k: number
  readonly cores: readonly string[]
  readonly borders: readonly (Client & { readonly group?: number })[]
  /** The first owns the buckets. */
  readonly nodes: readonly (Client & { readonly part: Part; readonly group?: number })[]
  readonly buckets: number
  readonly objects: number
  readonly usesAllTypes: boolean
  readonly isStrict: boolean
  /** How the `temp` is given its right. */
  readonly footing: Exclude<Footing, 'owner'>
  /** A second owner, whose own right comes and goes. */
  readonly deputy: string | undefined
  readonly maxLatencyMs: number
  readonly maxSyncMs: number
  readonly discovers: boolean
  /** Whether logs, batches and queues are made tiny, so that a short run overflows them. */
  readonly isCramped: boolean
  readonly retentionMs: number
  /** Of nodes and borders. */
  readonly cacheObjects: number | undefined
  /** The last of `cores`, if it starts only when it is added. */
  readonly spare: string | undefined
}

export type Fault =
  | { readonly kind: 'crash'; readonly forMs: number; readonly losesPower: boolean; readonly moves: boolean }
  | {
      readonly kind: 'restart' | 'fillDisk' | 'loseAcks' | 'disconnect' | 'pause' | 'repeat' | 'ambush'
      readonly forMs: number
    }
  | {
      readonly kind: 'partition'
      readonly forMs: number
      readonly with: readonly string[]
      readonly way: 'in' | 'out' | 'both'
    }
  | { readonly kind: 'sever'; readonly forMs: number; readonly from: string }
  | { readonly kind: 'delay'; readonly forMs: number; readonly byMs: number }
  | { readonly kind: 'throttle'; readonly forMs: number; readonly bytesPerMs: number }
  | { readonly kind: 'lose'; readonly forMs: number; readonly rate: number }
  | { readonly kind: 'assign'; readonly to: string; readonly gives: boolean }
  | { readonly kind: 'skew'; readonly byMs: number }
  | { readonly kind: 'migrate' | 'migrateGroup'; readonly to: readonly string[] }
  | { readonly kind: 'join'; readonly group: number }
  | {
      readonly kind: 'cut' | 'silence' | 'leave' | 'revoke' | 'destroy' | 'destroyOnceAccepted' | 'loseCore' | 'addCore'
    }

export type Action = { readonly atMs: number; readonly host: string } & (
  | { readonly deed: Deed }
  | { readonly fault: Fault }
)

/** All that a run depends on. The seed also decides each latency and each random byte. */
export interface Plan {
  readonly seed: number
  readonly topology: Topology
  /** In order of time. */
  readonly actions: readonly Action[]
}
