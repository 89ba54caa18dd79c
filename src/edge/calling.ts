import { hexToBytes } from '@noble/hashes/utils.js'
import { abortable, type WaitLimit, withDeadline } from '../base/async.ts'
import {
  AccessDeniedError,
  InvalidArgumentError,
  LimitError,
  ProcedureError,
  quote,
  UnavailableError,
} from '../base/errors.ts'
import { bucketOf, isAdmissionKey, isId, type Principal } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { zero } from '../causal/vector.ts'
import { decodeOps } from '../crdt/operations.ts'
import { capture, parseValue } from '../crdt/value.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Admission } from '../policy/admission.ts'
import {
  callContext,
  callDigest,
  callPlace,
  invocation,
  type Outcome,
  outcome,
  type ProcedureCall,
} from '../wire/call-messages.ts'
import { encode, tryDecode } from '../wire/codec.ts'
import { strip } from '../wire/envelope.ts'
import type { Engine } from './engine.ts'
import type { Commit } from './progress.ts'
import type { ObjectWrite } from './sealer.ts'
import { seekVersion } from './versions.ts'

type Returned = Extract<Outcome, { type: 'returned' }>

/** The errors of a procedure that mean the same to its caller. */
const passedOn = { AccessDeniedError, LimitError, UnavailableError }

/** Has one of `cores` run a procedure on this node's snapshot, and commits the updates that it returns. */
export async function callProcedure<Value>(
  engine: Engine,
  name: string,
  args: unknown,
  cores: unknown,
  limit: WaitLimit,
): Promise<Commit<Value>> {
  const { transactions, progress, branch } = engine
  const identities = [cores].flat()
  if (typeof name !== 'string' || name.length > limits.maxNameChars) {
    throw new InvalidArgumentError(`${quote(name)} is not a procedure's name. Use a key of a core's procedures.`)
  }
  if (
    identities.length === 0 ||
    identities.length > limits.maxCores ||
    !identities.every((id) => isId('principal', id))
  ) {
    throw new InvalidArgumentError(`on is ${quote(cores)}. Give the identity of each core that may run the procedure.`)
  }
  const json = args === undefined ? '' : capture(args).json
  let reason = 'it took too long'
  const giveUp = (): Error =>
    new UnavailableError(
      `No core ran the procedure ${quote(name)}: ${quote(reason)}. Try again once one of those in on is reachable.`,
    )
  const returned = await withDeadline(branch.environment.clock, limit, giveUp, async (signal) => {
    const backoff = new Backoff(branch.environment.random)
    const [key, keys] = await wrapFor(engine, identities)
    // An idle node's base lags, so the first try only runs if it does not.
    for (let mayLag = false; ; ) {
      await engine.outbox.flush()
      const call = sealCall(engine, { name, json }, key, { keys, mayLag })
      const answer = await abortable(branch.upstream.call(call), signal)
      if (answer.type === 'sealed') return openOutcome(name, key.open(answer.sealed, callPlace('outcome', call)))
      if (answer.type === 'later') {
        await seekVersion(branch, { base: answer.base, dots: zero }, { timeoutMs: timing.freshnessMs, signal })
        mayLag = true
        continue
      }
      if (answer.type === 'declined') reason = answer.reason
      if (!branch.upstream.isHopeful) throw giveUp()
      await pause(branch.environment.clock, backoff.next(), signal)
      signal.throwIfAborted()
    }
  })
  const writes = await writesOf(engine, returned, identities, limit)
  const value = (returned.json === '' ? undefined : parseValue(returned.json).data) as Value
  return transactions.whenChecked(writes, limit, () =>
    progress.commit(value, transactions.commit(transactions.effectsOf(writes))),
  )
}

async function wrapFor(
  { keyring, branch }: Engine,
  identities: readonly Principal[],
): Promise<[BucketKey, ProcedureCall['keys']]> {
  const key = keyring.generate()
  const keys = new Map<Principal, Uint8Array>()
  for (const identity of identities) {
    const wrapped = await branch.environment.suite.wrap(hexToBytes(identity), key.secret, callContext)
    if (wrapped) keys.set(identity, wrapped)
  }
  return [key, keys]
}

function sealCall(
  { identity, branch }: Engine,
  request: { readonly name: string; readonly json: string },
  key: BucketKey,
  terms: Pick<ProcedureCall, 'keys' | 'mayLag'>,
): ProcedureCall {
  const { mirror, checks, environment } = branch
  // A checkpoint is of no use to the core, but a change of keys may ride on it.
  const tail = mirror.tail.all().map((envelope) => (envelope.isCheckpoint ? strip(envelope, isAdmissionKey) : envelope))
  const plain = encode(invocation, { ...request, tail: tail })
  if (plain.length > limits.maxCallBytes) {
    throw new LimitError(
      `The arguments and this node's unstable work take ${plain.length} bytes, and may take ${limits.maxCallBytes}. Pass less, or wait until that work is stable.`,
    )
  }
  const caller = identity.id
  const sealed = key.seal(plain, callPlace('invocation', { caller }), environment.random)
  const unsigned = { ...terms, caller, base: mirror.base, sealed }
  return { type: 'procedure', ...unsigned, signature: checks.verifier.sign(identity, callDigest(unsigned)) }
}

function openOutcome(name: string, plain: Uint8Array | undefined): Returned {
  const opened = plain && tryDecode(outcome, plain)
  if (opened === undefined) {
    throw new UnavailableError(
      `The answer to ${quote(name)} is not from a core that it was for. Check the servers in between.`,
    )
  }
  if (opened.type === 'returned') return opened
  const Failure = Object.hasOwn(passedOn, opened.name) ? passedOn[opened.name as keyof typeof passedOn] : ProcedureError
  throw new Failure(`The procedure ${quote(name)} failed with ${quote(opened.name)}: ${quote(opened.message)}`)
}

async function writesOf(
  { access, keyring, branch }: Engine,
  { writes }: Returned,
  cores: readonly Principal[],
  limit: WaitLimit,
): Promise<ObjectWrite[]> {
  for (const bucket of new Set([...writes.keys()].map(bucketOf))) {
    await access.bucket(bucket, limit)
    // A core knows the IDs of all objects, and must not reach through its caller into a bucket that is closed to it.
    if (cores.some((core) => branch.mirror.cache.admission(bucket)?.can(core, 'read'))) continue
    throw new AccessDeniedError(
      `The procedure writes to bucket ${bucket}, which its core may not read. Ask an owner to grant it.`,
    )
  }
  return [...writes].map(([key, encoded]) => {
    const type = keyring.typeOf(key, branch.mirror.cache.admission(bucketOf(key)) as Admission)
    const ops = type && decodeOps(type, encoded)
    if (type && ops) return { key, type, ops, encoded }
    throw new ProcedureError(
      'The procedure returned an update of a type that this node lacks. Pass it in types, or upgrade colony-edge.',
    )
  })
}
