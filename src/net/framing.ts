import { NetworkError } from '../base/errors.ts'
import { ByteQueue } from './byte-queue.ts'

const prefixBytes = 4

/** What precedes a frame on the wire: its length, big-endian. */
export function prefixOf({ length }: Uint8Array): Uint8Array {
  return Uint8Array.of(length >>> 24, length >>> 16, length >>> 8, length)
}

/** Cuts a stream of bytes into frames, each with memory of its own. */
export class FrameReader {
  readonly #queue = new ByteQueue()
  readonly #prefix = new Uint8Array(prefixBytes)
  /** The prefix, or the frame that it announced. */
  #target = this.#prefix
  #filled = 0

  /** Bytes that `next` has not looked at yet. */
  get waitingBytes(): number {
    return this.#queue.length
  }

  push(chunk: Uint8Array): void {
    this.#queue.push(chunk)
  }

  /** The next frame, if all of it is here. Throws on a prefix that announces nothing, or more than `maxBytes`. */
  next(maxBytes: number): Uint8Array | undefined {
    if (this.#target === this.#prefix) {
      if (!this.#fill()) return undefined
      const length = this.#prefix.reduce((sum, byte) => sum * 256 + byte, 0)
      if (length === 0 || length > maxBytes) {
        throw new NetworkError(
          `The other side announced a frame of ${length} bytes, and this link takes 1 to ${maxBytes}. Check that both sides run the same release.`,
        )
      }
      this.#expect(new Uint8Array(length))
    }
    if (!this.#fill()) return undefined
    const frame = this.#target
    this.#expect(this.#prefix)
    return frame
  }

  clear(): void {
    this.#queue.clear()
    this.#expect(this.#prefix)
  }

  #expect(target: Uint8Array<ArrayBuffer>): void {
    this.#target = target
    this.#filled = 0
  }

  #fill(): boolean {
    this.#filled = this.#queue.moveInto(this.#target, this.#filled)
    return this.#filled === this.#target.length
  }
}
