import { ignore } from '../base/async.ts'
import { type Cancel, jitter } from '../base/clock.ts'
import { admissionKey, type BucketId, type Principal, traceKey } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { zero } from '../causal/vector.ts'
import { type BucketKey, bucketIdOf } from '../crypto/bucket-key.ts'
import { type Act, isRedemption, levelIn } from '../policy/acts.ts'
import type { Admission } from '../policy/admission.ts'
import type { Right } from '../policy/change.ts'
import type { Branch } from '../tree/branch.ts'
import { Granting } from './granting.ts'
import type { Keyring } from './keyring.ts'
import type { Outbox } from './outbox.ts'
import type { Commit, Progress } from './progress.ts'
import type { Effects, RightsChange } from './sealer.ts'
import type { Transactions } from './transactions.ts'
import type { View } from './view.ts'

interface SharingParts {
  readonly self: Principal
  readonly branch: Branch
  readonly keyring: Keyring
  readonly view: View
  readonly outbox: Outbox
  readonly transactions: Transactions
  readonly progress: Progress
}

/** Changes admission lists: creates buckets, commits what owners ask for, and does what each change leaves to do. */
export class Sharing {
  readonly #parts: SharingParts
  readonly #reviews = new Map<BucketId, Cancel>()

  constructor(parts: SharingParts) {
    this.#parts = parts
    parts.branch.mirror.revised.on(({ buckets }) => {
      for (const bucket of buckets) this.review(bucket)
    })
  }

  async createBucket(isStrict: boolean): Promise<{ readonly id: BucketId; readonly firstKey: BucketKey }> {
    const { self, keyring, branch } = this.#parts
    const firstKey = keyring.generate()
    const id = bucketIdOf(self, firstKey.epoch)
    await branch.intake.adopt([admissionKey(id), ...(isStrict ? [traceKey(id)] : [])])
    await this.#commit(id, { firstKey, isStrict })
    return { id, firstKey }
  }

  /** Commits before it first awaits, so that a later write of this node is sealed under the keys that it leaves. */
  async change(bucket: BucketId, plan: (granting: Granting) => RightsChange): Promise<Commit> {
    const { self, view, outbox } = this.#parts
    return this.#commit(bucket, plan(new Granting(view.judgeOf(bucket), self, outbox.pending)))
  }

  /** Acts after a pause, in which another node may do it first. */
  review(bucket: BucketId): void {
    if (this.#reviews.has(bucket)) return
    const { clock, random } = this.#parts.branch.environment
    const act = (): void => {
      this.#reviews.delete(bucket)
      const admission = this.#parts.branch.mirror.cache.admission(bucket) as Admission
      // They are tried again after the list's next change, and keys also with this node's next write.
      this.#shareKeys(admission).catch(ignore)
      this.#confirmGuests(admission).catch(ignore)
    }
    this.#reviews.set(bucket, clock.after(jitter(random, timing.shareKeysMs), act))
  }

  close(): void {
    for (const cancel of this.#reviews.values()) cancel()
  }

  async #shareKeys(admission: Admission): Promise<void> {
    const { self, keyring, branch } = this.#parts
    await keyring.learnAll(admission)
    if (!admission.can(self, 'write') || !keyring.isOwing(admission, branch.checks.serverClock.now())) return
    await this.#commit(admission.bucket, { assignments: new Map() })
  }

  /** A group with no server may upload long after a link has expired, so an owner vouches for who came in time. */
  async #confirmGuests(admission: Admission): Promise<void> {
    const { self, branch, outbox } = this.#parts
    const { standing, bucket } = admission
    // A change that is still pending may be the guest's removal. It brings another review.
    if (!admission.can(self, 'own') || outbox.pending.some(({ change, warrants }) => change && warrants.has(bucket)))
      return
    const open = new Set(admission.openLinks(branch.checks.serverClock.now()).map(([link]) => link))
    const isDue = (act: Act): boolean => isRedemption(act) && act.stamps.length === 0 && open.has(act.author)
    const grants = standing.acts.delegated
      .filter(isDue)
      .flatMap((act) =>
        [...act.assignments.keys()]
          .filter((guest) => standing.deciding(guest)[0] === act)
          .map((guest) => this.change(bucket, (granting) => granting.grant(guest, levelIn(act, guest) as Right, {}))),
      )
    await Promise.all(grants)
  }

  /** A change takes effect once it is in the tail. */
  async #commit(bucket: BucketId, change: NonNullable<Effects['change']>): Promise<Commit> {
    const { transactions, progress, branch } = this.#parts
    const policy = branch.mirror.cache.admission(bucket)?.heads ?? zero
    const warrants = new Map([[bucket, { policy, claim: undefined }]])
    const commit = progress.commit(undefined, transactions.commit({ warrants, change, writes: [], bytes: 0 }))
    await commit.until('saved')
    return commit
  }
}
