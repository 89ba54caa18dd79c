import { limits } from '../../src/base/limits.ts'
import { bool, bytes, type Decoded, list, optional, struct, uint, union } from '../../src/wire/codec.ts'

/** Per member, by its place in the epoch's roster, the number of an instance. It stands for all up to that one. */
export const frontier = list(uint, limits.maxMembers)

/** A batch, and the instances that it depends on. Where a value may be absent, that is the no-op. */
const value = struct({ batch: bytes, deps: frontier })

/** All that a voter remembers of one instance. */
export const vote = struct({
  promised: uint,
  /** Its ballot is kept apart from the promised one. Merging the two is what makes the published recovery unsafe. */
  accepted: optional(struct({ ballot: uint, value: optional(value) })),
  preAccepted: optional(struct({ value, unchanged: bool })),
})

const instance = { owner: uint, n: uint }

export const orderingMessage = union({
  preAccept: { ...instance, value },
  preAccepted: { ...instance, deps: frontier, unchanged: bool },
  prepare: { ...instance, ballot: uint },
  promise: { ...instance, ballot: uint, vote },
  accept: { ...instance, ballot: uint, value: optional(value) },
  accepted: { ...instance, ballot: uint },
  outbid: { ...instance, promised: uint },
  commit: { ...instance, value: optional(value) },
})

/** The batches of one strongly connected component: one position of the group's log. */
export const step = list(struct({ ...instance, batch: bytes }), limits.maxMembers)

export interface InstanceId {
  readonly owner: number
  readonly n: number
}
export type Frontier = readonly number[]
export type Value = Decoded<typeof value>
export type Vote = Decoded<typeof vote>
export type Step = Decoded<typeof step>
export type OrderingMessage = Decoded<typeof orderingMessage>
export type Message<Type> = Extract<OrderingMessage, { type: Type }>

export function merge(a: Frontier, b: Frontier): number[] {
  return a.map((n, owner) => Math.max(n, b[owner] ?? 0))
}
