import type { Writable } from 'node:stream'

export type Print = (line: string) => void

/** Spells out the characters with which text could drive a terminal, forge a line or reorder one. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Every line is escaped here, so no caller has to know which parts of it a user chose. */
export function printTo(stream: Writable): Print {
  return (line) => stream.write(`${printable(line)}\n`)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** As in "1 message" and "1,181 messages". */
export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? singular : plural}`
}
