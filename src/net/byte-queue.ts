import { concatBytes } from '@noble/hashes/utils.js'

/** An array costs about this much beside its bytes, so this many smaller ones in a row are joined. */
const small = 256

/** A first-in, first-out queue of bytes, however they are cut on the way in and out. */
export class ByteQueue {
  #chunks: Uint8Array[] = []
  #head = 0
  #length = 0
  #smallInARow = 0

  get length(): number {
    return this.#length
  }

  /** May keep `chunk` itself, so it must not change afterwards. */
  push(chunk: Uint8Array): void {
    this.#chunks.push(chunk)
    this.#length += chunk.length
    this.#smallInARow = chunk.length < small ? Math.min(this.#smallInARow + 1, this.#chunks.length - this.#head) : 0
    if (this.#smallInARow < small) return
    this.#chunks.push(concatBytes(...this.#chunks.splice(-small)))
    this.#smallInARow = 0
  }

  /** Fills `target` from `offset` on, as far as the bytes go. Returns the offset reached. */
  moveInto(target: Uint8Array, offset: number): number {
    let end = offset
    while (end < target.length) {
      const chunk = this.#chunks[this.#head]
      if (chunk === undefined) break
      const count = Math.min(chunk.length, target.length - end)
      if (count === chunk.length) {
        target.set(chunk, end)
        this.#head++
      } else {
        target.set(chunk.subarray(0, count), end)
        this.#chunks[this.#head] = chunk.subarray(count)
      }
      end += count
    }
    this.#length -= end - offset
    if (this.#head * 2 >= this.#chunks.length) {
      this.#chunks.splice(0, this.#head)
      this.#head = 0
    }
    return end
  }

  clear(): void {
    this.#chunks = []
    this.#head = 0
    this.#length = 0
  }
}
