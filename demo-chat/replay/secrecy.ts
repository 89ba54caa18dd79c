import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import type { Message } from '../model/message.ts'

interface Secret {
  readonly what: string
  readonly bytes: Buffer
}

export interface Scan {
  readonly fileBytes: number
  readonly records: number
  readonly recordBytes: number
  readonly problems: readonly string[]
}

/** A shorter text could occur by chance, in ciphertext or among LevelDB's own words. */
const minBareBytes = 16

/**
 * A value is encoded as JSON, so every text is sought as the member `"text":"…"`, which makes even an empty one
 * nine bytes long. A long text is also sought bare, in case it is stored some other way.
 */
export function secretsOf(messages: readonly Message[], channelName: string): Secret[] {
  const texts = messages.flatMap(({ id, text }) => {
    const forms = [`"text":${JSON.stringify(text)}`, ...(Buffer.byteLength(text) >= minBareBytes ? [text] : [])]
    return forms.map((form) => ({ what: `the text of line ${id}`, bytes: Buffer.from(form) }))
  })
  return [{ what: "the channel's name", bytes: Buffer.from(channelName) }, ...texts]
}

/**
 * Searches a stopped server's folder twice: its files, which also hold deleted records, and its decoded records,
 * which the files may hold compressed. `landmark` is something that the server stores in clear. A store without it
 * is the wrong store, and finding no secret there would prove nothing.
 */
export async function scanStore(dir: string, secrets: readonly Secret[], landmark: string): Promise<Scan> {
  const search = searcherFor(secrets)
  const found = new Map<string, string>()
  const scan = (bytes: Buffer, place: string): number => {
    for (const { what } of search(bytes)) if (!found.has(what)) found.set(what, place)
    return bytes.length
  }

  // Opening the database rewrites its files, so they come first.
  let fileBytes = 0
  for (const name of await readdir(dir)) fileBytes += scan(await readFile(join(dir, name)), `the file ${name}`)

  let records = 0
  let recordBytes = 0
  let hasLandmark = false
  const options = { createIfMissing: false, keyEncoding: 'buffer', valueEncoding: 'buffer' }
  const level = new ClassicLevel<Buffer, Buffer>(dir, options)
  try {
    for await (const [key, value] of level.iterator()) {
      records++
      recordBytes += scan(key, "a record's key") + scan(value, "a record's value")
      hasLandmark ||= key.includes(landmark) || value.includes(landmark)
    }
  } finally {
    await level.close()
  }
  const problems = [...found].map(([what, place]) => `has ${what} in ${place}`)
  if (!hasLandmark) problems.push('has no record of the workspace, so its scan proves nothing')
  return { fileBytes, records, recordBytes, problems }
}

/** Indexes the secrets by their first four bytes, so that one pass looks for all of them. */
function searcherFor(secrets: readonly Secret[]): (bytes: Buffer) => Secret[] {
  const byPrefix = new Map<number, Secret[]>()
  for (const secret of secrets) {
    const prefix = secret.bytes.readInt32LE(0)
    byPrefix.set(prefix, [...(byPrefix.get(prefix) ?? []), secret])
  }
  return (bytes) => {
    const found: Secret[] = []
    for (let offset = 0; offset + 4 <= bytes.length; offset++) {
      const candidates = byPrefix.get(bytes.readInt32LE(offset))
      if (candidates === undefined) continue
      found.push(
        ...candidates.filter((secret) => secret.bytes.equals(bytes.subarray(offset, offset + secret.bytes.length))),
      )
    }
    return found
  }
}
