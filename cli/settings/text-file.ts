import { open } from 'node:fs/promises'
import { messageOf, quote } from '../../src/base/errors.ts'
import { codeOf } from '../../src/platform/node-errors.ts'
import { usageFailure } from '../base/failure.ts'

const maxBytes = 1024 * 1024

/** A file that somebody saved from an editor: in UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends. */
export async function readText(path: string, what: string): Promise<string> {
  const bytes = await readStart(path).catch((error: unknown) => {
    const cause = { ENOENT: 'it does not exist', EISDIR: 'it is a folder' }[String(codeOf(error))] ?? messageOf(error)
    throw usageFailure(`The ${what} ${quote(path)} cannot be read: ${cause}. Check the path.`)
  })
  if (bytes.length > maxBytes) throw usageFailure(`The ${what} ${quote(path)} is over 1 MiB. Check the path.`)
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n')
  const line = text.split('\n').findIndex((one) => one.includes('\ufffd') || one.includes('\0')) + 1
  if (line === 0) return text
  throw usageFailure(`Line ${line} of the ${what} ${quote(path)} is neither UTF-8 nor UTF-16. Save the file as UTF-8.`)
}

/** It may be a pipe, which has no size. */
async function readStart(path: string): Promise<Buffer> {
  const file = await open(path)
  return Buffer.concat(await file.createReadStream({ end: maxBytes }).toArray())
}

/** As in YAML, a file without a mark starts with ASCII, so a zero byte gives UTF-16 away. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) return 'utf-16be'
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8'
}
