import { createReadStream } from 'node:fs'
import { pipeline, Readable } from 'node:stream'
import { createGunzip, createGzip } from 'node:zlib'
import { ignore } from '../../src/base/async.ts'
import { messageOf, quote } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { FrameReader, prefixOf } from '../../src/net/framing.ts'
import type { Stored } from '../../src/store/disk.ts'
import { bytes, convert, decode, encode, optional, string, struct } from '../../src/wire/codec.ts'
import { Failure, unavailable } from '../base/failure.ts'

// An archive is gzip, whose checksum finds damage. In it are a title and a frame for each record, and one to end them.
const title = 'colony-backup-1\n'
const record = optional(
  convert(
    struct({ key: string, value: bytes }),
    ({ key, value }): Stored => [key, value],
    ([key, value]) => ({ key, value }),
  ),
)

export function archiveOf(pages: AsyncIterable<readonly Stored[]>): Readable {
  const framed = (records: readonly (Stored | undefined)[]): Buffer =>
    Buffer.concat(records.map((one) => encode(record, one)).flatMap((frame) => [prefixOf(frame), frame]))
  async function* chunks(): AsyncGenerator<Buffer> {
    yield Buffer.from(title)
    for await (const page of pages) yield framed(page)
    yield framed([undefined])
  }
  // Most of a store is ciphertext, on which more effort is wasted. A failure reaches whoever reads the result.
  return pipeline(Readable.from(chunks(), { objectMode: false }), createGzip({ level: 1 }), ignore)
}

/** It throws at the end, at the latest, unless the file is whole. */
export async function* recordsIn(path: string, signal: AbortSignal): AsyncGenerator<Stored> {
  const frames = new FrameReader()
  let [start, hasEnded] = ['', false]
  try {
    for await (const chunk of pipeline(createReadStream(path, { signal }), createGunzip(), ignore)) {
      const missing = title.length - start.length
      start += chunk.subarray(0, missing).toString('latin1')
      if (start.length === title.length) checkTitle(start, path)
      frames.push(chunk.subarray(missing))
      for (
        let frame = frames.next(limits.maxDownwardMessageBytes);
        frame;
        frame = frames.next(limits.maxDownwardMessageBytes)
      ) {
        const found = decode(record, frame)
        if (hasEnded) throw new Error('it goes on after its end')
        if (found) yield found
        else hasEnded = true
      }
    }
    if (!hasEnded) throw new Error('it is cut short')
  } catch (error) {
    if (error instanceof Failure || signal.aborted) throw error
    throw unavailable(
      `${quote(path)} is not a whole backup: ${quote(messageOf(error))}. Give a file that colony backup made.`,
    )
  }
}

function checkTitle(start: string, path: string): void {
  if (start === title) return
  if (!start.startsWith('colony-backup-')) throw new Error('it has other contents')
  throw unavailable(`${quote(path)} is a backup from a later release. Upgrade colony-edge.`)
}
