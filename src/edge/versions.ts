import { fromString, toString as toText } from 'uint8arrays'
import type { WaitLimit } from '../base/async.ts'
import { every } from '../base/clock.ts'
import { InvalidArgumentError, quote, UnavailableError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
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

/** Waits until a node has seen as much as a version names. */
export class Versions {
  readonly #branch: Branch
  /** Dots that the base is known to cover, oldest first. A vector does not say which those are. */
  readonly #covered = new Map<Origin, number>()

  constructor(branch: Branch) {
    this.#branch = branch
    branch.mirror.revised.on(({ covered }) => {
      for (const [origin, seq] of covered) {
        const highest = Math.max(seq, at(this.#covered, origin))
        this.#covered.delete(origin)
        this.#covered.set(origin, highest)
      }
      for (const oldest of this.#covered.keys()) {
        if (this.#covered.size <= limits.rememberedDots) break
        this.#covered.delete(oldest)
      }
    })
  }

  async reach(version: Version, limit: WaitLimit): Promise<void> {
    if (await this.seek(version, limit)) return
    throw new UnavailableError(
      'This node has not seen all of that version. Try again once its author has synced, and a server or a group member is reachable.',
    )
  }

  /** Resolves to whether it got there in time. */
  async seek({ base, dots }: Version, limit: WaitLimit): Promise<boolean> {
    const branch = this.#branch
    const { mirror, intake, environment } = branch
    const missing = new Map(dots)
    const isReached = (): boolean => {
      for (const [origin, seq] of missing) {
        if (Math.max(at(mirror.tail.dots, origin), at(this.#covered, origin)) >= seq) missing.delete(origin)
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
}
