import { MalformedError } from '../base/errors.ts'
import { type Codec, flags, string } from '../wire/codec.ts'
import type { Extent } from './text-tree.ts'

/** The characters that show in a saved text. */
export interface Characters {
  /** With a layout they are in reading order, which is the text. Without one they are in the order of their IDs. */
  readonly text: string
  readonly layout: readonly Extent[] | undefined
}

const layoutFlags = flags('isPresent')
const step = flags('isBack')

export const characters: Codec<Characters> = {
  write(writer, { text, layout }) {
    string.write(writer, text)
    layoutFlags.write(writer, { count: layout?.length ?? 0, isPresent: layout !== undefined })
    let reached = 0
    for (const { start, end } of layout ?? []) {
      step.write(writer, { count: Math.abs(start - reached), isBack: start < reached })
      writer.uint(end - start)
      reached = end
    }
  },

  read(reader) {
    const text = string.read(reader)
    const { count, isPresent } = layoutFlags.read(reader)
    if (!isPresent) return { text, layout: undefined }
    const layout: Extent[] = []
    let [end, left] = [0, text.length]
    while (layout.length < count && left > 0) {
      const { count: distance, isBack } = step.read(reader)
      const start = isBack ? end - distance : end + distance
      end = start + reader.uint()
      left -= end - start
      if (!(start < end && isBoundary(text, start) && isBoundary(text, end))) break
      layout.push({ start, end })
    }
    if (layout.length < count || left !== 0) throw new MalformedError('a layout does not fit its text')
    return { text, layout }
  },
}

function isBoundary(text: string, index: number): boolean {
  return index >= 0 && index <= text.length && (text.charCodeAt(index) & 0xfc00) !== 0xdc00
}

interface Taker {
  /** The next so many code points, in the order of their IDs. */
  take(length: number): string
  /** Throws if some are left. */
  finish(): void
}

export function taker({ text, layout }: Characters): Taker {
  const byId = layout?.map(({ start, end }) => text.slice(start, end)).join('') ?? text
  let start = 0
  const take = (length: number): string => {
    let end = start
    for (let left = length; left > 0; left--) {
      if (end >= byId.length) throw new MalformedError('the characters are cut short')
      end += (byId.codePointAt(end) as number) > 0xffff ? 2 : 1
    }
    const taken = byId.slice(start, end)
    start = end
    return taken
  }
  const finish = (): void => {
    if (start < byId.length) throw new MalformedError('some characters are in no run')
  }
  return { take, finish }
}
