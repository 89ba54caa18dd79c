import type { EngineOptions } from './edge/engine.ts'
import { type ColonyNode, openNode } from './edge/node.ts'
import type { MemberOptions } from './platform/environment.ts'
import { openEnvironment } from './platform/node.ts'

export {
  AccessDeniedError,
  ClosedError,
  ColonyError,
  InvalidArgumentError,
  LimitError,
  NetworkError,
  ProcedureError,
  StorageError,
  UnavailableError,
} from './base/errors.ts'
export type { Bucket, CanOptions, Member } from './edge/bucket.ts'
export type { SharedBucket } from './edge/directory.ts'
export type { GrantOptions, RevokeOptions, Subject } from './edge/granting.ts'
export type { Invitation, InviteOptions, OpenInvitation } from './edge/invitations.ts'
export type { Stage } from './edge/lane.ts'
export type {
  BucketOptions,
  CallOptions,
  ColonyNode,
  ListOptions,
  NodeStatus,
  ReadOptions,
  TransactOptions,
  WaitOptions,
} from './edge/node.ts'
export type { Transaction } from './edge/open-transaction.ts'
export type { AbortOptions, Commit } from './edge/progress.ts'
export type {
  CounterReference,
  LogReference,
  Operation,
  Reference,
  RegisterReference,
  SetReference,
  TextReference,
} from './edge/references.ts'
export type { MaskedOperation, MaskedTransaction } from './edge/repair.ts'
export type { SubscribeOptions } from './edge/subscriptions.ts'
export type { Right } from './policy/change.ts'
export type { Explanation } from './policy/explain.ts'

export interface NodeOptions extends MemberOptions, EngineOptions {
  /** The addresses of servers, in order of preference. With none, the node works alone or in a peer group. */
  readonly connect?: readonly string[]
}

/** Starts a node. It never waits for a server. */
export async function createNode(options: NodeOptions = {}): Promise<ColonyNode> {
  return openNode(await openEnvironment(options, 'node'), options)
}
