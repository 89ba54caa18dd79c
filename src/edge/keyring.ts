import { concatBytes, hexToBytes } from '@noble/hashes/utils.js'
import { getOrCreate } from '../base/collections.ts'
import { type BucketId, type KeyEpoch, type ObjectKey, objectOf, type Principal } from '../base/ids.ts'
import type { AnyType } from '../crdt/data-type.ts'
import { BucketKey, secretBytes } from '../crypto/bucket-key.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Environment } from '../platform/environment.ts'
import type { Admission } from '../policy/admission.ts'
import { type Change, changeIn, type Share } from '../policy/change.ts'
import type { Standing } from '../policy/standing.ts'
import type { Envelope } from '../wire/envelope.ts'
import { Types } from './objects/types.ts'

/** The key to seal under, and the keys that must be handed out with it, if any. */
interface Sealing {
  readonly key: BucketKey
  readonly keys?: Pick<Change, 'newEpoch' | 'shares'>
}

/** What a share takes in an envelope, at most. */
const shareBytes = { base: 128, perKey: 48 }

/** The bucket keys that this identity holds. They are stored only as they came: wrapped, in the admission lists. */
export class Keyring {
  readonly types: Types
  readonly #environment: Environment
  readonly #identity: Identity
  readonly #keys = new Map<BucketId, Map<KeyEpoch, BucketKey>>()
  readonly #unwrapping = new WeakMap<Share, Promise<void>>()
  /** Per bucket, the key that needs no change while the admission list stays as it is and no link expires. */
  readonly #settled = new Map<
    BucketId,
    { readonly standing: Standing; readonly key: BucketKey; readonly untilMs: number }
  >()

  constructor(environment: Environment, identity: Identity, types = new Types()) {
    this.types = types
    this.#environment = environment
    this.#identity = identity
  }

  get(bucket: BucketId, epoch: KeyEpoch): BucketKey | undefined {
    return this.#keys.get(bucket)?.get(epoch)
  }

  /** The key that a bucket's objects are named under. */
  firstKey({ bucket, founding }: Admission): BucketKey | undefined {
    return founding && this.get(bucket, founding.epoch)
  }

  typeOf(key: ObjectKey, admission: Admission): AnyType | undefined {
    const firstKey = this.firstKey(admission)
    return this.types.find((name) => firstKey?.isOfType(objectOf(key), name) === true)
  }

  generate(): BucketKey {
    return new BucketKey(this.#environment.random(secretBytes))
  }

  /** Unwraps what these envelopes share with this identity. A key names its own epoch, so any sender will do. */
  async learnFrom(envelopes: readonly Envelope[]): Promise<void> {
    for (const { sections } of envelopes) {
      for (const section of sections) {
        const share = changeIn(section)?.shares.find(({ to }) => to === this.#identity.id)
        if (share) await this.#unwrap(section.bucket, share)
      }
    }
  }

  async learnAll(admission: Admission): Promise<void> {
    for (const share of admission.keys.sharesFor(this.#identity.id)) await this.#unwrap(admission.bucket, share)
  }

  /** Whether some reader lacks a key that is here, as after a grant that was concurrent with a rotation. */
  isOwing(admission: Admission, nowMs: number): boolean {
    return [...admission.readers(nowMs)].some((reader) => this.#owedTo(reader, admission).length > 0)
  }

  /** The latest key that is here and that nobody but `readers` holds. */
  safeKey(admission: Admission, readers: ReadonlySet<Principal>): BucketKey | undefined {
    return this.#held(admission).findLast(({ epoch }) =>
      admission.keys.holdersOf(epoch).every((holder) => readers.has(holder)),
    )
  }

  async found(bucket: BucketId, key: BucketKey): Promise<Sealing> {
    this.#add(bucket, key)
    return { key, keys: { newEpoch: key.epoch, shares: [await this.#wrap(bucket, this.#identity.id, [key])] } }
  }

  /**
   * Picks a key that only readers hold once `changes` have made and unmade some, or makes one, and gives every reader
   * every key that it lacks. Granting, rotating after a removal and repairing after concurrent changes are all this rule.
   * The shares that do not fit in `maxBytes` stay owed.
   */
  async prepare(
    admission: Admission,
    changes: ReadonlyMap<Principal, boolean>,
    nowMs: number,
    maxBytes: number,
  ): Promise<Sealing> {
    const { bucket } = admission
    const settled = this.#settled.get(bucket)
    if (changes.size === 0 && settled?.standing === admission.standing && nowMs < settled.untilMs)
      return { key: settled.key }
    await this.learnAll(admission)
    const { standing } = admission
    const readers = admission.readers(nowMs)
    for (const [principal, isReader] of changes) isReader ? readers.add(principal) : readers.delete(principal)
    const safe = this.safeKey(admission, readers)
    const key = safe ?? this.generate()
    const fresh = safe ? [] : [key]
    this.#add(bucket, key)

    // An author that was removed after it committed knows the fresh key too, and others must know that it does.
    const order = new Set([this.#identity.id, ...[...changes.keys()].filter((one) => readers.has(one)), ...readers])
    const shares: Share[] = []
    let room = maxBytes
    for (const reader of order) {
      const owed = readers.has(reader) ? this.#owedTo(reader, admission, changes.has(reader)) : []
      const keys = [...fresh, ...owed].slice(0, Math.max(0, Math.floor((room - shareBytes.base) / shareBytes.perKey)))
      if (keys.length === 0) continue
      shares.push(await this.#wrap(bucket, reader, keys))
      room -= shareBytes.base + keys.length * shareBytes.perKey
    }
    if (shares.length > 0) return { key, keys: { newEpoch: fresh[0]?.epoch, shares } }
    const expiries = admission.openLinks(nowMs).map(([, { invitation }]) => invitation?.expiresMs ?? 0)
    if (changes.size === 0) this.#settled.set(bucket, { standing, key, untilMs: Math.min(...expiries) })
    return { key }
  }

  #held({ bucket, keys }: Admission): BucketKey[] {
    return [...keys.epochs].flatMap((epoch) => this.get(bucket, epoch) ?? [])
  }

  /** A share may be useless, so only a writer's word for one counts, and for a new reader nobody else's. */
  #owedTo(reader: Principal, admission: Admission, isNew = false): BucketKey[] {
    const isBelieved = (sender: Principal): boolean =>
      sender === this.#identity.id || (!isNew && admission.can(sender, 'write'))
    return this.#held(admission).filter(({ epoch }) => !admission.keys.hasReached(epoch, reader, isBelieved))
  }

  #add(bucket: BucketId, key: BucketKey): void {
    getOrCreate(this.#keys, bucket, () => new Map()).set(key.epoch, key)
  }

  /** A reader whose public key is unusable gets an empty share, so that it is not owed one for ever. */
  async #wrap(bucket: BucketId, to: Principal, keys: readonly BucketKey[]): Promise<Share> {
    const secrets = concatBytes(...keys.map(({ secret }) => secret))
    const wrapped = await this.#environment.suite.wrap(hexToBytes(to), secrets, hexToBytes(bucket))
    return { to, epochs: keys.map(({ epoch }) => epoch), wrapped: wrapped ?? new Uint8Array() }
  }

  async #unwrap(bucket: BucketId, share: Share): Promise<void> {
    if (share.epochs.every((epoch) => this.get(bucket, epoch))) return
    const unwrapping =
      this.#unwrapping.get(share) ??
      this.#identity.keys.unwrap(share.wrapped, hexToBytes(bucket)).then((secrets = new Uint8Array()) => {
        for (let end = secretBytes; end <= secrets.length; end += secretBytes) {
          this.#add(bucket, new BucketKey(secrets.slice(end - secretBytes, end)))
        }
      })
    this.#unwrapping.set(share, unwrapping)
    await unwrapping
  }
}
