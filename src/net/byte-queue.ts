/** A first-in, first-out queue of bytes that copies each byte once, however it is cut on the way in and out. */
export class ByteQueue {
  #chunks: Uint8Array[] = []
  #head = 0
  #length = 0

  get length(): number {
    return this.#length
  }

  /** Keeps `chunk` itself, so it must not change afterwards. */
  push(chunk: Uint8Array): void {
    this.#chunks.push(chunk)
    this.#length += chunk.length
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
