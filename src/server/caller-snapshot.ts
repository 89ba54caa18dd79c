import { getOrCreate, SetMap } from '../base/collections.ts'
import { AccessDeniedError, InvalidArgumentError, LimitError, quote, UnavailableError } from '../base/errors.ts'
import { admissionKey, type BucketId, bucketOf, isId, type ObjectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { coversStamp, type Version, zero } from '../causal/vector.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import type { Identity } from '../crypto/identity.ts'
import { Bucket } from '../edge/bucket.ts'
import { Judges } from '../edge/judges.ts'
import { Keyring } from '../edge/keyring.ts'
import type { Reference } from '../edge/objects/references.ts'
import type { Replica } from '../edge/objects/replica.ts'
import { Opener } from '../edge/opener.ts'
import { traceOf } from '../edge/trace.ts'
import type { Environment } from '../platform/environment.ts'
import { admissionFrom } from '../policy/admission.ts'
import type { Judge } from '../policy/judge.ts'
import type { Taints } from '../policy/taints.ts'
import type { ProcedureCall } from '../wire/call-messages.ts'
import { dotsOf, type Envelope, keysOf } from '../wire/envelope.ts'
import type { Ledger } from './ledger.ts'

export interface SnapshotParts {
  readonly environment: Environment
  readonly identity: Identity
  readonly ledger: Ledger
}

/** What a procedure's caller sees, rebuilt at a core from the caller's base and tail. Its keys end with the call. */
export class CallerSnapshot {
  readonly #parts: SnapshotParts
  readonly #call: ProcedureCall
  readonly #version: Version
  readonly #signal: AbortSignal
  readonly #tail = new SetMap<ObjectKey, Envelope>()
  readonly #keyring: Keyring
  readonly #judges = new Map<BucketId, Judge>()
  readonly #firstKeys = new Map<BucketId, Promise<BucketKey>>()
  #reads = 0

  /** The tail must be verified. */
  constructor(parts: SnapshotParts, call: ProcedureCall, tail: readonly Envelope[], signal: AbortSignal) {
    this.#parts = parts
    this.#call = call
    this.#version = { base: call.base, dots: dotsOf(tail) }
    this.#signal = signal
    this.#keyring = new Keyring(parts.environment, parts.identity)
    for (const envelope of tail) for (const key of keysOf(envelope)) this.#tail.add(key, envelope)
  }

  async openBucket(id: string): Promise<Bucket> {
    if (!isId('bucket', id))
      throw new InvalidArgumentError(`${quote(id)} is not a bucket's ID. Pass the id of a bucket.`)
    const refuse = (): never => {
      throw new InvalidArgumentError('A procedure cannot change rights. Do that on a node.')
    }
    return new Bucket(id, await this.#admit(id), {
      judge: (bucket) => this.#judges.get(bucket) as Judge,
      nowMs: () => this.#parts.environment.clock.now(),
      random: this.#parts.environment.random,
      device: () => {
        throw new InvalidArgumentError("A procedure holds none of a bounded counter's rights. Change it on a node.")
      },
      register: (type) => this.#keyring.types.register(type),
      change: refuse,
      invite: refuse,
    })
  }

  async replicaOf(reference: Reference<unknown>): Promise<Replica> {
    this.#signal.throwIfAborted()
    if (++this.#reads > limits.maxCachedObjects) {
      throw new LimitError(`It may read ${limits.maxCachedObjects} objects. Split the work.`)
    }
    // A procedure could keep a reference from another caller's call.
    await this.#admit(bucketOf(reference.key))
    return this.#build(reference)
  }

  async #build(reference: Reference<unknown>): Promise<Replica> {
    const { key, type, name } = reference
    const { base } = this.#version
    const opener = new Opener(this.#judges.get(bucketOf(key)) as Judge)
    const query = { since: new Map([[key, zero]]), through: () => base, version: base, isLocal: true }
    const { entries, pruned } = await this.#parts.ledger.journal.read(query)
    const replica = pruned.size === 0 && opener.build(reference, entries, this.#tail.get(key), this.#version)
    if (replica) return replica
    throw new UnavailableError(`The core lacks the key or the history of the ${type.name} ${quote(name)}. Try again.`)
  }

  #admit(bucket: BucketId): Promise<BucketKey> {
    return getOrCreate(this.#firstKeys, bucket, () => this.#open(bucket))
  }

  /** Rights are judged by all that the core holds, so that an old base does not outlast a revocation. */
  async #open(bucket: BucketId): Promise<BucketKey> {
    const { ledger, identity } = this.#parts
    const [key, held] = [admissionKey(bucket), ledger.vector]
    const { entries } = await ledger.journal.read({ since: new Map([[key, zero]]), through: () => held, version: held })
    const stamped = admissionFrom(bucket, entries)
    const admission = admissionFrom(bucket, entries, this.#tail.get(key))
    const refuse = (who: string): Error =>
      new AccessDeniedError(`${who} may not read bucket ${bucket}. Ask an owner to grant it.`)
    // A grant that is only in the tail could be a former owner's, which no owner would ever see.
    const lists = stamped.founding ? [stamped, admission] : [admission]
    if (!lists.every((list) => list.can(this.#call.caller, 'read'))) throw refuse('The caller')
    if (!admission.can(identity.id, 'read')) throw refuse("The core's identity")
    await this.#keyring.learnAll(admission)
    // Writes are judged as the caller judges them.
    const seen = entries.filter((entry) => coversStamp(this.#version.base, entry))
    const judge = new Judges(this.#keyring).of(admissionFrom(bucket, seen, this.#tail.get(key)))
    this.#judges.set(bucket, judge)
    if (admission.founding?.isStrict) judge.taints = (await this.#build(traceOf(bucket))).state as Taints
    const firstKey = this.#keyring.firstKey(admission)
    if (firstKey) return firstKey
    throw new UnavailableError(`The core has not been sent the key of bucket ${bucket}. Try again.`)
  }
}
