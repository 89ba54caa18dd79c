import { getOrCreate, SetMap } from '../base/collections.ts'
import type { KeyEpoch, Principal } from '../base/ids.ts'
import type { Change, Share } from './change.ts'

/** Who has been sent which of a bucket's keys. Void changes are in it too, since what they sent cannot be taken back. */
export class KeyBook {
  readonly #epochs = new Set<KeyEpoch>()
  /** Per epoch and holder, those who say that they sent it. */
  readonly #senders = new Map<KeyEpoch, SetMap<Principal, Principal>>()
  readonly #shares = new SetMap<Principal, Share>()

  get epochs(): ReadonlySet<KeyEpoch> {
    return this.#epochs
  }

  /** Those who were sent the key, and whoever made it. */
  holdersOf(epoch: KeyEpoch): Principal[] {
    return [...(this.#senders.get(epoch)?.keys() ?? [])]
  }

  /** A former member's word does not count, or it could keep a key from a reader by recording a useless share. */
  hasReached(epoch: KeyEpoch, reader: Principal, isBelieved: (sender: Principal) => boolean): boolean {
    for (const sender of this.#senders.get(epoch)?.get(reader) ?? []) if (isBelieved(sender)) return true
    return false
  }

  sharesFor(principal: Principal): ReadonlySet<Share> {
    return this.#shares.get(principal)
  }

  add(author: Principal, { newEpoch, shares }: Change): void {
    if (newEpoch) {
      this.#epochs.add(newEpoch)
      // Or a writer could plant a key that it seems not to hold, and go on reading after its removal.
      this.#record(newEpoch, author, author)
    }
    for (const share of shares) {
      // A copy, or the whole frame that it came in would be kept.
      this.#shares.add(share.to, { ...share, wrapped: share.wrapped.slice() })
      for (const epoch of share.epochs) this.#record(epoch, share.to, author)
    }
  }

  #record(epoch: KeyEpoch, holder: Principal, sender: Principal): void {
    getOrCreate(this.#senders, epoch, () => new SetMap()).add(holder, sender)
  }
}
