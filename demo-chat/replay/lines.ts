import { Failure } from '../host/failure.ts'
import { counted } from '../host/terminal.ts'

export interface InputFile {
  /** What to call it in a message. */
  readonly name: string
  readonly bytes: Uint8Array
}

interface Encoding {
  readonly label: 'utf-8' | 'utf-16le' | 'utf-16be'
  readonly unitBytes: number
  /** The code unit that starts at `offset`. */
  unitAt(view: DataView, offset: number): number
}

const utf8: Encoding = { label: 'utf-8', unitBytes: 1, unitAt: (view, offset) => view.getUint8(offset) }
const utf16le: Encoding = { label: 'utf-16le', unitBytes: 2, unitAt: (view, offset) => view.getUint16(offset, true) }
const utf16be: Encoding = { label: 'utf-16be', unitBytes: 2, unitAt: (view, offset) => view.getUint16(offset) }

const lineFeed = 0x0a
const carriageReturn = 0x0d
const maxProblems = 20
const maxQuotedChars = 60

/**
 * Hands each line to `take` with its index from 0. `take` returns what is wrong with the line, if anything.
 * It fails afterwards if any line was wrong or was not text, naming those lines from 1 as an editor does.
 */
export function readLines(file: InputFile, take: (line: string, index: number) => string | undefined): void {
  const encoding = encodingOf(file)
  const decoder = new TextDecoder(encoding.label, { fatal: true })
  const problemWith = (bytes: Uint8Array, index: number): string | undefined => {
    let line: string
    try {
      // The decoder drops a byte-order mark. Editors also change spaces at the end, and how accents are composed.
      line = decoder.decode(bytes).trimEnd().normalize()
    } catch {
      return `is not valid ${encoding.label.toUpperCase()}. Save the file as UTF-8 or UTF-16.`
    }
    const problem = take(line, index)
    return problem && `${problem} It reads: ${line.slice(0, maxQuotedChars)}${line.length > maxQuotedChars ? '…' : ''}`
  }
  const problems = split(file.bytes, encoding).flatMap((bytes, index) => {
    const problem = problemWith(bytes, index)
    return problem === undefined ? [] : [`line ${index + 1} ${problem}`]
  })
  if (problems.length === 0) return
  const more = problems.length > maxProblems ? [`and ${problems.length - maxProblems} more`] : []
  throw new Failure(`${file.name}: ${counted(problems.length, 'line')} cannot be understood.`, [
    ...problems.slice(0, maxProblems),
    ...more,
  ])
}

/** Both formats begin with an ASCII character, so a zero byte beside it shows UTF-16 even without a mark. */
function encodingOf({ name, bytes }: InputFile): Encoding {
  const [first, second, third, fourth] = bytes
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new Failure(`${name}: line 1 is UTF-32 or is not text. Save the file as UTF-8 or UTF-16.`)
  }
  if ((first === 0xff && second === 0xfe) || second === 0) return utf16le
  if ((first === 0xfe && second === 0xff) || first === 0) return utf16be
  return utf8
}

/** Splits before decoding, so that a bad byte has a line number. */
function split(bytes: Uint8Array, { unitBytes, unitAt }: Encoding): Uint8Array[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const splitAt = (separator: number): Uint8Array[] => {
    const lines: Uint8Array[] = []
    let start = 0
    for (let offset = 0; offset + unitBytes <= bytes.length; offset += unitBytes) {
      if (unitAt(view, offset) !== separator) continue
      lines.push(bytes.subarray(start, offset))
      start = offset + unitBytes
    }
    return [...lines, bytes.subarray(start)]
  }
  // Where line feeds end the lines, a lone carriage return is text: splitting at it would shift the reply links.
  const byLineFeed = splitAt(lineFeed)
  const lines = byLineFeed.length > 1 ? byLineFeed : splitAt(carriageReturn)
  return lines.at(-1)?.length === 0 ? lines.slice(0, -1) : lines
}
