import type { WaitLimit } from '../base/async.ts'
import { getOrCreate } from '../base/collections.ts'
import { AccessDeniedError, ClosedError, InvalidArgumentError, quote } from '../base/errors.ts'
import { bucketOf, type ObjectKey, objectOf } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { type Context, type Recorder, type Reversal, uncommitted } from '../crdt/data-type.ts'
import { encodeOp } from '../crdt/operations.ts'
import type { Engine } from './engine.ts'
import { checkReference, ObjectReference, Reference } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import type { Commit } from './progress.ts'

export interface UndoOptions {
  /** Changes that follow each other within this time are undone together. The default is 0, for each transaction apart. */
  readonly mergeMs?: number
}

interface Tracked {
  readonly reference: Reference<unknown>
  record: Recorder<unknown, unknown>
}

/** In the order in which the operations were made. */
type Step = { readonly key: ObjectKey; readonly reverse: Reversal<unknown, unknown> }[]

/** Undoes and redoes this node's changes to some objects, and leaves everyone else's alone. */
export class UndoManager {
  readonly #engine: Engine
  readonly #limit: WaitLimit
  readonly #tracked = new Map<ObjectKey, Tracked>()
  readonly #stacks: Record<'undo' | 'redo', Step[]> = { undo: [], redo: [] }
  readonly #mergeMs: number
  #stops: (() => void)[] | undefined
  #last: { readonly seq: number; readonly atMs: number } | undefined
  #isReversing = false

  /** @internal */
  constructor(
    engine: Engine,
    references: readonly Reference<unknown>[],
    { mergeMs = 0 }: UndoOptions,
    limit: WaitLimit,
  ) {
    if (typeof mergeMs !== 'number' || !(mergeMs >= 0))
      throw new InvalidArgumentError(`mergeMs is ${quote(mergeMs)}. Give a number of milliseconds.`)
    for (const reference of references) {
      checkReference(reference)
      const { key, type, name } = reference
      const record = type.recorder?.()
      if (record === undefined)
        throw new InvalidArgumentError(`A ${type.name} cannot be undone. Leave ${quote(name)} out.`)
      if (!(reference instanceof ObjectReference))
        throw new InvalidArgumentError(`${quote(name)} can only be read here, so it cannot be undone. Leave it out.`)
      this.#tracked.set(key, { reference: new Reference(type, name, () => ({ key })), record })
    }
    this.#engine = engine
    this.#limit = limit
    this.#mergeMs = mergeMs
    this.#stops = [
      engine.view.applying.on(({ key, state, op, context }) => this.#note(key, state, op, context)),
      // A change can be recorded only while its object is open.
      ...[...this.#tracked.values()].map(({ reference }) =>
        engine.subscriptions.follow(reference, () => {}, { onError: () => {} }),
      ),
    ]
  }

  get canUndo(): boolean {
    return this.#stacks.undo.length > 0
  }

  get canRedo(): boolean {
    return this.#stacks.redo.length > 0
  }

  /** Takes back the last change of which anything is left. Resolves to undefined if there is none. */
  undo(): Promise<Commit | undefined> {
    return this.#reverse('undo', 'redo')
  }

  redo(): Promise<Commit | undefined> {
    return this.#reverse('redo', 'undo')
  }

  /** Stops recording, and forgets what was recorded. */
  close(): void {
    for (const stop of this.#stops ?? []) stop()
    this.#stops = undefined
    this.#forget()
  }

  /** @internal Calls `use` in a turn in which every object is open. */
  whenOpen<T>(use: () => T): Promise<T> {
    return this.#engine.transactions.whenOpen(
      [...this.#tracked.values()].map(({ reference }) => reference),
      this.#limit,
      use,
    )
  }

  #forget(): void {
    for (const stack of Object.values(this.#stacks)) stack.length = 0
    for (const one of this.#tracked.values()) one.record = one.reference.type.recorder?.() ?? one.record
  }

  #note(key: ObjectKey, state: unknown, op: unknown, context: Context): void {
    const tracked = this.#tracked.get(key)
    if (tracked === undefined || this.#isReversing) return
    const { undo, redo } = this.#stacks
    const atMs = this.#engine.branch.environment.clock.elapsed()
    const joins = this.#last && (this.#last.seq === context.seq || atMs - this.#last.atMs < this.#mergeMs)
    if (!joins) push(undo, [])
    undo.at(-1)?.push({ key, reverse: tracked.record(state, op, context) })
    redo.length = 0
    this.#last = { seq: context.seq, atMs }
  }

  #reverse(from: 'undo' | 'redo', to: 'undo' | 'redo'): Promise<Commit | undefined> {
    return this.whenOpen(() => {
      const stack = this.#stacks[from]
      if (this.#stops === undefined) throw new ClosedError('The undo manager is closed. Make another.')
      this.#engine.life.check()
      this.#last = undefined
      while (stack.length > 0) {
        // A step can be reversed only once, so it must not be spent on a transaction that is then refused.
        this.#engine.outbox.checkRoom(limits.maxTransactionBytes)
        for (const { key } of stack.at(-1) as Step) this.#checkRight(key)
        const commit = this.#takeBack(stack.pop() as Step, this.#stacks[to])
        if (commit) return commit
      }
      return undefined
    })
  }

  #checkRight(key: ObjectKey): void {
    const { view, identity } = this.#engine
    const judge = view.judgeOf(bucketOf(key))
    if (judge.admission.can(identity.id, 'write') || judge.rules().pathTo(identity.id, objectOf(key), null)) return
    throw new AccessDeniedError(`Undoing needs the right 'write' in bucket ${bucketOf(key)}. Ask an owner to grant it.`)
  }

  #takeBack(step: Step, opposite: Step[]): Commit | undefined {
    const { view, outbox, transactions, progress } = this.#engine
    const dot = { origin: outbox.lane.origin, seq: outbox.lane.committed + 1, time: uncommitted.time }
    const drafts = new Map<ObjectKey, { readonly replica: Replica; readonly ops: unknown[] }>()
    const back: Step = []
    for (const { key, reverse } of step.toReversed()) {
      const { reference, record } = this.#tracked.get(key) as Tracked
      const { replica, ops } = getOrCreate(drafts, key, () => ({
        replica: (view.peek(reference) as Replica).copy(),
        ops: [],
      }))
      for (const op of reverse(replica.state)) {
        const context = { ...dot, index: ops.push(op) - 1 }
        back.push({ key, reverse: record(replica.state, op, context) })
        replica.applyOne(op, context)
      }
    }
    if (back.length === 0) return undefined
    const writes = [...drafts].flatMap(
      ([
        key,
        {
          replica: { type },
          ops,
        },
      ]) => (ops.length > 0 ? { key, type, ops, encoded: ops.map((op) => encodeOp(type, op)) } : []),
    )
    this.#isReversing = true
    try {
      const commit = progress.commit(undefined, transactions.commit(transactions.effectsOf(writes)))
      push(opposite, back)
      return commit
    } catch (error) {
      // It is too large for one transaction. The recorders have seen it, and earlier steps lie under it.
      this.#forget()
      throw error
    } finally {
      this.#isReversing = false
    }
  }
}

function push(stack: Step[], step: Step): void {
  if (stack.push(step) > limits.maxUndoSteps) stack.shift()
}
