import type { EngineOptions } from './edge/engine.ts'
import type { BrowserOptions, MemberOptions } from './platform/environment.ts'

export {
  AccessDeniedError,
  ClosedError,
  ColonyError,
  InsufficientError,
  InvalidArgumentError,
  LimitError,
  NetworkError,
  ProcedureError,
  StorageError,
  UnavailableError,
} from './base/errors.ts'
export type { BoundedCount } from './crdt/bounded-counter.ts'
export type { Context, DataType, Intent } from './crdt/data-type.ts'
export type { TextDelta } from './crdt/text-deltas.ts'
export type { Bucket, CanOptions, Member } from './edge/bucket.ts'
export type { SharedBucket } from './edge/directory.ts'
export type { GrantOptions, RevokeOptions, Subject } from './edge/granting.ts'
export type { Invitation, InviteOptions, OpenInvitation } from './edge/invitations.ts'
export type { Stage } from './edge/lane.ts'
export type { Query } from './edge/live-view.ts'
export type { ColonyNode } from './edge/node.ts'
export type { BoundedCounterReference } from './edge/objects/bounded-counter.ts'
export type { Collection } from './edge/objects/collection.ts'
export type { Mailbox } from './edge/objects/mailbox.ts'
export type { GrowOnlyMapReference, MapReference, Namespace } from './edge/objects/namespace.ts'
export type { Page, PagedLog } from './edge/objects/paged-log.ts'
export type { ObjectReference, Operation, Operations, Reader, Reference } from './edge/objects/references.ts'
export type {
  CounterReference,
  CustomReference,
  FlagReference,
  ListReference,
  LogReference,
  MultiRegisterReference,
  RegisterReference,
  SetReference,
  TextReference,
} from './edge/objects/simple.ts'
export type { Transaction } from './edge/open-transaction.ts'
export type {
  AbortOptions,
  BucketOptions,
  CallOptions,
  ListOptions,
  NodeStatus,
  ReadOptions,
  TransactOptions,
  WaitOptions,
} from './edge/options.ts'
export type { Commit } from './edge/progress.ts'
export type { MaskedOperation, MaskedTransaction } from './edge/repair.ts'
export type { SubscribeOptions } from './edge/subscriptions.ts'
export type { Handler, ReceiveOptions } from './edge/turns.ts'
export type { UndoManager, UndoOptions } from './edge/undo.ts'
export type { Right } from './policy/change.ts'
export type { Explanation } from './policy/explain.ts'

export interface NodeOptions extends MemberOptions, BrowserOptions, EngineOptions {
  /** The addresses of servers, in order of preference. With none, the node works alone or in a peer group. */
  readonly connect?: readonly string[]
}
