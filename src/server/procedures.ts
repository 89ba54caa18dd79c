import { abortable, withDeadline } from '../base/async.ts'
import { asError, InvalidArgumentError, LimitError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { covers, type Vector } from '../causal/vector.ts'
import { capture, parseValue } from '../crdt/value.ts'
import { BucketKey, secretBytes } from '../crypto/bucket-key.ts'
import type { Bucket } from '../edge/bucket.ts'
import { writesIn } from '../edge/draft.ts'
import { runBody, type Transaction } from '../edge/open-transaction.ts'
import { inTurns, type Verifier } from '../policy/verifier.ts'
import {
  type Answer,
  callContext,
  callDigest,
  callPlace,
  declined,
  invocation,
  type Outcome,
  outcome,
  type ProcedureCall,
} from '../wire/call-messages.ts'
import { decode, encode } from '../wire/codec.ts'
import { CallerSnapshot, type SnapshotParts } from './caller-snapshot.ts'

/** Whom a procedure runs for. A `ColonyNode` is one too, so the same function can run at the edge. */
export interface Caller {
  readonly id: string
  /** Rejects unless both the core and the caller may read the bucket. */
  openBucket(id: string): Promise<Bucket>
}

/** A transaction that runs at a core. `args` is JSON that a client chose, and what it returns must be JSON too. */
export type Procedure = (tx: Transaction, args: never, caller: Caller) => unknown

interface ProcedureParts extends SnapshotParts {
  readonly verifier: Verifier
}

export function checkProcedures(procedures: unknown): ReadonlyMap<string, Procedure> {
  const isObject = typeof procedures === 'object' && procedures !== null && !Array.isArray(procedures)
  if (isObject && Object.values(procedures).every((procedure) => typeof procedure === 'function')) {
    return new Map(Object.entries(procedures))
  }
  throw new InvalidArgumentError(
    'procedures must be an object of functions, as in { total: async (tx, args, caller) => … }.',
  )
}

/** Runs the procedures that the operator installed. They change nothing here: their updates go back to the caller. */
export class Procedures {
  readonly #parts: ProcedureParts
  readonly #installed: ReadonlyMap<string, Procedure>
  #running = 0

  constructor(parts: ProcedureParts, installed: ReadonlyMap<string, Procedure>) {
    this.#parts = parts
    this.#installed = installed
  }

  /** The ledger must cover the call's base. */
  async answer(call: ProcedureCall, stable: Vector): Promise<Answer> {
    if (!call.keys.has(this.#parts.identity.id))
      return declined('the core in use is not one of those that the call is for')
    if (!call.mayLag && !covers(call.base, stable)) return { type: 'later', base: stable }
    if (this.#running >= limits.maxConcurrentCalls) return declined('the core is busy with other calls')
    this.#running++
    return this.#run(call).finally(() => this.#running--)
  }

  async #run(call: ProcedureCall): Promise<Answer> {
    const { identity, verifier, environment } = this.#parts
    // A border passes on whatever its clients send, so a bad call must not cost the link.
    if (!verifier.isSigned(call.caller, callDigest(call), call.signature))
      return declined('the call does not match its signature')
    const secret = await identity.keys.unwrap(call.keys.get(identity.id) as Uint8Array, callContext)
    const key = secret?.length === secretBytes ? new BucketKey(secret) : undefined
    const plain = key?.open(call.sealed, callPlace('invocation', call))
    if (key === undefined || plain === undefined) return declined('the call does not open')
    const overdue = (): Error => new LimitError(`It ran for more than ${timing.callMs} ms. Split the work.`)
    const result = await withDeadline(environment.clock, { timeoutMs: timing.callMs }, overdue, (signal) =>
      abortable(this.#invoke(call, plain, signal), signal),
    ).catch((error: unknown) => encode(outcome, threw(asError(error))))
    return { type: 'sealed', sealed: key.seal(result, callPlace('outcome', call), environment.random) }
  }

  async #invoke(call: ProcedureCall, plain: Uint8Array, signal: AbortSignal): Promise<Uint8Array> {
    const { environment, verifier } = this.#parts
    const { name, json, tail } = decode(invocation, plain)
    const procedure = this.#installed.get(name)
    if (procedure === undefined)
      throw new InvalidArgumentError('This core has no such procedure. Pass it to startCore.')
    await inTurns(environment.clock, tail, (some) => verifier.check(some))
    const snapshot = new CallerSnapshot(this.#parts, call, tail, signal)
    const args = (json === '' ? undefined : parseValue(json).data) as never
    const { value, draft, replicas } = await runBody(
      (tx) => procedure(tx, args, { id: call.caller, openBucket: (id) => snapshot.openBucket(id) }),
      (reference) => snapshot.replicaOf(reference),
    )
    const writes = new Map(writesIn(draft, ({ slot }) => replicas.get(slot)).map(({ key, encoded }) => [key, encoded]))
    const result = encode(outcome, { type: 'returned', json: value === undefined ? '' : capture(value).json, writes })
    if (result.length <= limits.maxCallBytes && writes.size <= limits.maxTransactionObjects) return result
    throw new LimitError(
      `It may return ${limits.maxCallBytes} bytes, and write ${limits.maxTransactionObjects} objects. Split the work.`,
    )
  }
}

function threw({ name, message }: Error): Outcome {
  const cut = (text: unknown): string => String(text).slice(0, limits.maxNameChars)
  return { type: 'threw', name: cut(name), message: cut(message) }
}
