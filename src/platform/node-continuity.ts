import type { ClassicLevel } from 'classic-level'
import type { Write } from '../store/disk.ts'

/** Past every record's key, so no scan meets them. */
export const linkKeys = { gte: '\x7f', lt: '\x80' } as const

const keyOf = (number: number): string => linkKeys.gte + number
const nothing = new Uint8Array()

/**
 * Finds writes that LevelDB has lost. It skips the damaged part of its log without a word and replays the rest, though a
 * later write may rest on a skipped one. So each batch replaces a numbered key with the next, and a gap leaves two.
 */
export class Continuity {
  #last: number

  private constructor(last: number) {
    this.#last = last
  }

  static async check(level: ClassicLevel<string, Uint8Array>): Promise<Continuity> {
    const [only = keyOf(0), other] = await level.keys({ ...linkKeys, limit: 2 }).all()
    if (other !== undefined) throw new Error('its files are damaged, and some of its records are lost')
    return new Continuity(Number(only.slice(1)))
  }

  /** Gives `write` what to add to its batch. */
  async linking(write: (link: readonly Write[]) => Promise<void>): Promise<void> {
    await write([{ key: keyOf(this.#last) }, { key: keyOf(this.#last + 1), value: nothing }])
    this.#last++
  }
}
