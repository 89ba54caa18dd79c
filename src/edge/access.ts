import { abortable, type WaitLimit, withDeadline } from '../base/async.ts'
import { AccessDeniedError, quote, UnavailableError } from '../base/errors.ts'
import {
  admissionKey,
  type BucketId,
  bucketOf,
  isAdmissionKey,
  type ObjectKey,
  type Principal,
  traceKey,
} from '../base/ids.ts'
import { covers, zero } from '../causal/vector.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { Backoff } from '../net/dialing.ts'
import type { Admission } from '../policy/admission.ts'
import type { Branch } from '../tree/branch.ts'
import type { Keyring } from './keyring.ts'
import type { Reference } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import type { Snapshot } from './snapshot.ts'
import type { View } from './view.ts'

/** One thing to wait for. */
interface Need<T> {
  readonly key: ObjectKey
  /** What to call it in an error. */
  readonly name: string
  /** Tries with what is on this device. */
  attempt(): Promise<T | undefined>
  /** Asks the network once. Resolves to whether a server withheld it. */
  ask(): Promise<boolean>
}

interface Patience extends WaitLimit {
  /** Whether to give up after asking once. */
  readonly isOnce?: boolean
}

function revoked(bucket: BucketId): Error {
  return new AccessDeniedError(`Your right to read bucket ${bucket} was revoked. Ask an owner to grant it again.`)
}

/** Gets buckets and objects ready for use: from memory, else from the disk, else by waiting for the network. */
export class Access {
  readonly #branch: Branch
  readonly #view: View
  readonly #keyring: Keyring
  readonly #self: Principal

  constructor(branch: Branch, view: View, keyring: Keyring, self: Principal) {
    this.#branch = branch
    this.#view = view
    this.#keyring = keyring
    this.#self = self
  }

  /** Resolves to the bucket's first key once this identity may read it. */
  bucket(bucket: BucketId, limit: WaitLimit, mayBeRevoked = false): Promise<BucketKey> {
    return this.admission(bucket, limit, async (admission) => {
      if (!admission.can(this.#self, 'read') && !(mayBeRevoked && this.isRevoked(bucket))) return undefined
      await this.#keyring.learnAll(admission)
      return this.#keyring.firstKey(admission)
    })
  }

  /** Resolves once `find` finds something in the bucket's admission list. */
  admission<T>(bucket: BucketId, limit: WaitLimit, find: (admission: Admission) => Promise<T | undefined>): Promise<T> {
    const attempt = async (): Promise<T | undefined> => {
      const admission = this.#branch.mirror.cache.admission(bucket)
      return admission?.founding && find(admission)
    }
    const key = admissionKey(bucket)
    return this.#obtain({ key, name: `Bucket ${bucket}`, attempt, ask: () => this.#load(key) }, limit)
  }

  /** Makes `View.peek` find the object. Without a time limit it waits even while there is no link to wait for. */
  async object(reference: Reference<unknown>, limit: Patience, snapshot?: Snapshot): Promise<void> {
    const { key, type, name } = reference
    const attempt = async (): Promise<Replica | undefined> => {
      if (this.isRevoked(bucketOf(key))) throw revoked(bucketOf(key))
      if (this.#view.canOpen(key)) await this.#view.open(reference, snapshot)
      return this.#view.peek(reference, snapshot)
    }
    const ask = async (): Promise<boolean> => {
      // An object that is read only at an earlier version is not worth a place in the cache.
      const isBorrowed = snapshot && (snapshot.step === -1 || this.#view.canOpen(key))
      return isBorrowed ? this.#borrow(reference, snapshot) : this.#load(key)
    }
    const need = { key, name: `The ${type.name} ${quote(name)}`, attempt, ask }
    await this.#branch.mirror.cache.usage.holding([key], () => this.#obtain(need, limit))
  }

  /** Asks once for what the object lacks, and settles for what is here. */
  async stale(reference: Reference<unknown>, limit: WaitLimit): Promise<Replica> {
    try {
      await this.object(reference, { ...limit, isOnce: true })
    } catch (error) {
      const partial = error instanceof UnavailableError ? await this.#view.partial(reference) : undefined
      if (partial === undefined) throw error
      return partial
    }
    return this.#view.peek(reference) ?? this.stale(reference, limit)
  }

  isRevoked(bucket: BucketId): boolean {
    const admission = this.#branch.mirror.cache.admission(bucket)
    return (
      admission?.founding !== undefined &&
      admission.admits(this.#self, admissionKey(bucket)) &&
      !admission.can(this.#self, 'read')
    )
  }

  async #load(key: ObjectKey): Promise<boolean> {
    const { intake, mirror } = this.#branch
    const isDenied = (await intake.load([key])).has(key)
    const admission = mirror.cache.admission(bucketOf(key))
    if (admission?.founding?.isStrict && admission.can(this.#self, 'read'))
      await intake.load([traceKey(admission.bucket)])
    return isDenied
  }

  /** Fetches the object as it was at the snapshot, for that snapshot alone. */
  async #borrow(reference: Reference<unknown>, snapshot: Snapshot): Promise<boolean> {
    const { key, type, name } = reference
    const { mirror } = this.#branch
    const bucket = bucketOf(key)
    if (await this.#load(admissionKey(bucket))) return true
    const admission = mirror.cache.admission(bucket)
    if (!mirror.cache.current.has(admissionKey(bucket)) || !admission?.can(this.#self, 'read')) return false
    const isEmpty = covers(zero, snapshot.latest) || mirror.cache.isBornAfter(key, mirror.baseTime)
    const replies = isEmpty
      ? []
      : await this.#branch.upstream.fetch(new Map([[key, zero]]), snapshot.latest, snapshot.base)
    if (isEmpty || replies.some(({ through }) => covers(through.get(key) ?? zero, snapshot.latest))) {
      await this.#view.lend(
        reference,
        replies.flatMap(({ entries }) => entries),
        snapshot,
      )
    } else if (replies.some(({ pruned }) => pruned.includes(key))) {
      throw new UnavailableError(
        `The ${type.name} ${quote(name)} has been pruned since that version, which is older than the core's retention period. Read a later one.`,
      )
    }
    return replies.some(({ denied }) => denied.includes(key))
  }

  async #obtain<T>(need: Need<T>, limit: Patience): Promise<T> {
    limit.signal?.throwIfAborted()
    // The disk is not subject to the time limit.
    const cached = await need.attempt()
    if (cached !== undefined) return cached
    const { intake, environment } = this.#branch
    const backoff = new Backoff(environment.random)
    let isDenied = false
    const giveUp = (): Error => this.#explain(need, isDenied)
    return withDeadline(environment.clock, limit, giveUp, async (signal) => {
      for (;;) {
        // An object that has just come may not go back to a snapshot, and is then asked for in another way.
        const wasOpenable = this.#view.canOpen(need.key)
        isDenied = await abortable(need.ask(), signal)
        const found = await need.attempt()
        if (found !== undefined) return found
        if (!wasOpenable && this.#view.canOpen(need.key)) continue
        const { isHopeful } = this.#branch.upstream
        if (limit.isOnce || (!isHopeful && limit.timeoutMs !== undefined)) throw giveUp()
        await intake.changed.next({ timeoutMs: isHopeful ? backoff.next() : undefined, signal })
      }
    })
  }

  #explain({ key, name }: Need<unknown>, isDenied: boolean): Error {
    const bucket = bucketOf(key)
    if (this.isRevoked(bucket)) return revoked(bucket)
    const { state, reason, server } = this.#branch.uplink.status
    const { cache } = this.#branch.mirror
    const mayRead = cache.admission(bucket)?.can(this.#self, 'read')
    if (
      isDenied ||
      (!mayRead && (state === 'connected' || state === 'delegated') && cache.current.has(admissionKey(bucket)))
    ) {
      return new AccessDeniedError(
        `${name} is not shared with ${this.#self}, or the grant is not stable yet. Check the bucket's ID, and ask an owner to grant that identity a right.`,
      )
    }
    if (this.#view.canOpen(key)) {
      return new UnavailableError(
        `${name} is sealed under a key that has not come yet, or is not on this device as far back as it was asked for. Try again once a server and one of the bucket's writers are online.`,
      )
    }
    const link = {
      connected: `${server} did not supply it in time`,
      connecting: `no server could be reached${reason ? ` (${reason})` : ''}`,
      delegated: 'its group did not supply it in time',
      disconnected: 'the node has no server link',
    }[state]
    return new UnavailableError(
      `${name} is not up to date on this device, and ${link}. Try again once a server or a group member that has it is reachable${isAdmissionKey(key) ? '' : '. To use it offline, pin it while online, or keep it in a pinned map. node.read also takes { stale: true }'}.`,
    )
  }
}
