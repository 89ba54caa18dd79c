import createTree from 'functional-red-black-tree'
import type { Disk, Range, Write } from './disk.ts'

/** The disk of a host without a `dir`. */
export class MemoryDisk implements Disk {
  #tree = createTree<string, Uint8Array>()
  #isClosed = false

  async getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    this.#check()
    return keys.map((key) => this.#tree.find(key).value)
  }

  async scan({ after, through, limit = Number.POSITIVE_INFINITY }: Range): Promise<[key: string, value: Uint8Array][]> {
    this.#check()
    const found: [string, Uint8Array][] = []
    for (
      const at = this.#tree.gt(after);
      at.key !== undefined && at.key <= through && found.length < limit;
      at.next()
    ) {
      found.push([at.key, at.value as Uint8Array])
    }
    return found
  }

  async write(writes: readonly Write[]): Promise<void> {
    this.#check()
    this.#tree = writes.reduce((tree, { key, value }) => {
      if (typeof key !== 'string') throw new TypeError('a key is not a string')
      const at = tree.find(key)
      if (value === undefined) return at.remove()
      return at.valid ? at.update(value) : tree.insert(key, value)
    }, this.#tree)
  }

  async close(): Promise<void> {
    this.#isClosed = true
  }

  #check(): void {
    if (this.#isClosed) throw new Error('the disk is not open')
  }
}
