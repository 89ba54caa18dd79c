import { fromString, toString as toText } from 'uint8arrays'
import type { WaitLimit } from '../base/async.ts'
import { every } from '../base/clock.ts'
import { InvalidArgumentError, quote, UnavailableError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { at, covers } from '../causal/vector.ts'
import type { Branch } from '../tree/branch.ts'
import { decode, encode, struct } from '../wire/codec.ts'
import { dots, vector } from '../wire/fields.ts'
import type { Version } from './opener.ts'

const prefix = 'colony-version-1.'
const format = struct({ base: vector, dots })

export function formatVersion(version: Version): string {
  return prefix + toText(encode(format, version), 'base64url')
}

export function parseVersion(text: unknown): Version {
  try {
    const trimmed = (text as string).trim()
    if (!trimmed.startsWith(prefix)) throw new Error(`it does not start with ${prefix}`)
    return decode(format, fromString(trimmed.slice(prefix.length), 'base64url'))
  } catch (cause) {
    throw new InvalidArgumentError(
      `${quote(text)} is not a version. Pass the whole of what node.version() resolved to.`,
      { cause },
    )
  }
}

export async function reachVersion(branch: Branch, version: Version, limit: WaitLimit): Promise<void> {
  if (await seekVersion(branch, version, limit)) return
  throw new UnavailableError(
    'This node has not seen all of that version. Try again once its author has synced, and a server or a group member is reachable.',
  )
}

/** Waits until the node has seen as much as the version names, and resolves to whether it did in time. */
export async function seekVersion(branch: Branch, { base, dots }: Version, limit: WaitLimit): Promise<boolean> {
  const { mirror, intake, environment } = branch
  const missing = new Map(dots)
  const isReached = (): boolean => {
    for (const [origin, seq] of missing) {
      if (Math.max(at(mirror.tail.dots, origin), at(mirror.stable.dots, origin)) >= seq) missing.delete(origin)
    }
    return missing.size === 0 && covers(mirror.base, base)
  }
  limit.signal?.throwIfAborted()
  if (isReached()) return true
  // The link, or the sync point, may change while it waits.
  const ask = (): void => branch.upstream.seek(base, new Map([...missing].slice(0, limits.rememberedDots)))
  ask()
  return intake.changed.until(isReached, limit).finally(every(environment.clock, timing.seekMs, ask))
}
