import { ignore } from '../base/async.ts'
import { type Cancel, jitter } from '../base/clock.ts'
import { InvalidArgumentError, LimitError, quote } from '../base/errors.ts'
import { admissionKey, type BucketId, isId, type Principal } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { zero } from '../causal/vector.ts'
import { type BucketKey, bucketIdOf } from '../crypto/bucket-key.ts'
import type { Admission } from '../policy/admission.ts'
import type { Level } from '../policy/change.ts'
import type { Branch } from '../tree/branch.ts'
import type { Keyring } from './keyring.ts'
import type { Commit, Progress } from './progress.ts'
import type { Effects } from './sealer.ts'
import type { Transactions } from './transactions.ts'

export interface SharingParts {
  readonly self: Principal
  readonly branch: Branch
  readonly keyring: Keyring
  readonly transactions: Transactions
  readonly progress: Progress
}

/** Changes admission lists: creates buckets, grants, revokes, and hands over the keys that a reader lacks. */
export class Sharing {
  readonly #parts: SharingParts
  readonly #reviews = new Map<BucketId, Cancel>()

  constructor(parts: SharingParts) {
    this.#parts = parts
    parts.branch.mirror.revised.on(({ buckets }) => {
      for (const bucket of buckets) this.review(bucket)
    })
  }

  async createBucket(): Promise<{ readonly id: BucketId; readonly firstKey: BucketKey }> {
    const { self, keyring, branch } = this.#parts
    const firstKey = keyring.generate()
    const id = bucketIdOf(self, firstKey.epoch)
    const refreshed = branch.intake.want([admissionKey(id)])
    // Nobody else knows the ID, so there is nothing to fetch.
    await branch.mirror.revise(() => ({
      refreshed,
      fetched: [{ entries: [], through: new Map([[admissionKey(id), branch.mirror.base]]) }],
    }))
    await this.#change({ policy: new Map([[id, zero]]), change: { firstKey } })
    return { id, firstKey }
  }

  /** Commits before it first awaits, so that a later write of this node is sealed under the keys that it leaves. */
  async assign(bucket: BucketId, principal: string, level: Level): Promise<Commit> {
    const { branch, transactions } = this.#parts
    if (!isId('principal', principal)) {
      throw new InvalidArgumentError(`${quote(principal)} is not an identity. Pass the id of the other user's node.`)
    }
    const policy = new Map([[bucket, transactions.policyFor(bucket, 'own')]])
    const admission = branch.mirror.cache.admission(bucket) as Admission
    if (principal === admission.founding?.creator) {
      throw new InvalidArgumentError("A bucket's creator always owns it. Its right cannot be changed.")
    }
    if (level !== 'none' && !admission.can(principal, 'read') && admission.readers().length >= limits.maxReaders) {
      throw new LimitError(`The bucket has its limit of ${limits.maxReaders} readers. Revoke some first.`)
    }
    return this.#change({ policy, change: { assignments: new Map([[principal, level]]) } })
  }

  /** Shares the keys that readers lack, after a pause in which another writer may do it first. */
  review(bucket: BucketId): void {
    if (this.#reviews.has(bucket)) return
    const { clock, random } = this.#parts.branch.environment
    const share = (): void => {
      this.#reviews.delete(bucket)
      // It is tried again after the list's next change, and with this node's next write.
      this.#shareKeys(bucket).catch(ignore)
    }
    this.#reviews.set(bucket, clock.after(jitter(random, timing.shareKeysMs), share))
  }

  close(): void {
    for (const cancel of this.#reviews.values()) cancel()
  }

  async #shareKeys(bucket: BucketId): Promise<void> {
    const { self, keyring, branch } = this.#parts
    const admission = branch.mirror.cache.admission(bucket) as Admission
    await keyring.learnAll(admission)
    if (!admission.can(self, 'write') || !keyring.isOwing(admission)) return
    await this.#change({ policy: new Map([[bucket, admission.heads]]), change: { assignments: new Map() } })
  }

  /** A change takes effect once it is in the tail. */
  async #change(effects: Pick<Effects, 'policy' | 'change'>): Promise<Commit> {
    const { transactions, progress } = this.#parts
    const commit = progress.commit(undefined, transactions.commit({ ...effects, writes: [], bytes: 0 }))
    await commit.until('saved')
    return commit
  }
}
