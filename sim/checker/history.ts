/** Per core ID, a number of stamps, as the `status` of a node or a core gives it. */
export type Counts = Readonly<Record<string, number>>

/**
 * What applications did and saw, through the public API. Each node's events are in the order in which they happened
 * there. The order between nodes does not matter.
 *
 * An object is a log and a counter, named by a number. A transaction appends its ID to the log of each object that it
 * writes and adds 1 to the counter, so a read says exactly which transactions it includes, and how often.
 */
export type Event = { readonly node: string; readonly atMs: number } & Fact

export type Fact =
  /** A transaction or a read begins. Each attempt of a `group.transact` has its own ID. */
  | {
      readonly type: 'begin'
      readonly id: string
      readonly reads: readonly number[]
      readonly writes: readonly number[]
      /** The node's base just before. */
      readonly base: Counts
      /** The ID of the group, for a `group.transact`. */
      readonly group?: string
      /** It runs at a core. */
      readonly isRemote?: boolean
      /** One of the reads that every node makes once all has healed. */
      readonly isFinal?: boolean
      /** Its client was modified, and had no right to it. */
      readonly isIllicit?: boolean
      /** It revokes this node's rights, for good. */
      readonly revokes?: string
      /**
       * It gives the node `of` a right or takes one away, which bears on what `writer` may write. It `isFinal` if it
       * takes the writer's right and nobody can overrule its author.
       */
      readonly rights?: {
        readonly of: string
        readonly writer: string
        readonly gives: boolean
        readonly isFinal: boolean
      }
      /** No more than the stamps that the cores had given by then. */
      readonly stamped?: Counts
    }
  /** Without a `begin`, this is a value that a subscription was given. */
  | {
      readonly type: 'read'
      readonly id: string
      readonly object: number
      readonly log: readonly string[]
      readonly count?: number
      /** The transaction had made its own updates by then. */
      readonly isAfterUpdate?: boolean
      /** The node's base just afterwards. */
      readonly base: Counts
    }
  | {
      readonly type: 'end'
      readonly id: string
      readonly outcome: 'committed' | 'aborted' | 'unknown'
      /** The name of the error, if the call rejected for a reason of Colony's. */
      readonly error?: string
      readonly base: Counts
    }
  /** What an object reads at a version, or read when that version was taken. */
  | { readonly type: 'readAt'; readonly version: string; readonly object: number; readonly log: readonly string[] }
  /** The node has waited for a version in which these transactions were visible. */
  | { readonly type: 'reached'; readonly log: readonly string[] }
  /** Objects are dealt over this many buckets in turn. */
  | { readonly type: 'layout'; readonly buckets: number; readonly isStrict: boolean }
  /** Once all has healed, the node holds its write to this object as masked. */
  | { readonly type: 'handedBack'; readonly id: string; readonly object: number; readonly isCertain: boolean }
  /** The node's cache is so small that any object may be evicted. */
  | { readonly type: 'smallCache' }
  | { readonly type: 'stage'; readonly id: string; readonly stage: 'saved' | 'accepted' | 'stable' }
  /** The node has begun to join the group. */
  | { readonly type: 'join'; readonly group: string }
  /** The node follows the group's order from after this position. */
  | { readonly type: 'follow'; readonly group: string; readonly position: number }
  | {
      readonly type: 'ordered'
      readonly group: string
      readonly position: number
      /** Colony's ID of the transaction. */
      readonly dot: string
      /** The application's, if it has one. */
      readonly id?: string
    }
  /** The node's process has ended. Only `closed` promises that it saved everything. */
  | { readonly type: 'stop'; readonly how: 'closed' | 'crashed' | 'destroyed' }
  /** The node's disk fails until it next stops. */
  | { readonly type: 'diskFault' }
  /** The node's base, and then no less than what each core held. */
  | { readonly type: 'audit'; readonly base: Counts; readonly k: number; readonly cores: readonly Counts[] }
  /** A core's disk is gone for good. */
  | { readonly type: 'coreLost' }
  /** The node was never granted anything. */
  | { readonly type: 'outsider' }
  /** Once all has healed: the objects that are no logs or counters, and the length of the node's or border's tail. */
  | { readonly type: 'settled'; readonly others?: string; readonly tail: number }
  /** Once all has healed, objects that are written together do not agree. */
  | { readonly type: 'broken'; readonly what: string }
  /** The harness found plaintext on a server or a link. */
  | { readonly type: 'exposed'; readonly where: string }
  /** The harness gave up waiting for something, with no fault left. */
  | { readonly type: 'stuck'; readonly what: string }
  /** For the reader of a history. The checker ignores it. */
  | { readonly type: 'note'; readonly text: string }

export type Of<Type extends Fact['type']> = Extract<Event, { type: Type }>

export type Guarantee =
  | 'Causality'
  | 'Atomic snapshots'
  | 'No rollback'
  | 'Convergence'
  | 'Exactly once'
  | 'Availability'
  | 'K-stability'
  | 'Group order'
  | 'Group isolation'
  | 'Secrecy'
  | 'Integrity'
  | 'Durability'
  | 'Liveness'

export interface Violation {
  readonly guarantee: Guarantee
  readonly message: string
  /** The transactions and reads that it is about. */
  readonly ids: readonly string[]
}

export function only<Type extends Fact['type']>(history: readonly Event[], type: Type): Of<Type>[] {
  return history.filter((event): event is Of<Type> => event.type === type)
}
