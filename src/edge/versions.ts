import type { WaitLimit } from '../base/async.ts'
import { every } from '../base/clock.ts'
import { quote, UnavailableError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { at, covers, type Version } from '../causal/vector.ts'
import type { Branch } from '../tree/branch.ts'
import { version } from '../wire/fields.ts'
import { Token } from '../wire/token.ts'

export const versionToken = new Token(
  'colony-version-1.',
  version,
  (text) => `${quote(text)} is not a version. Pass the whole of what node.version() resolved to.`,
)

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
