import { quote } from '../base/errors.ts'

/** Per folder, whether its node has commits that are not saved. */
const watched = new Map<string, () => boolean>()

function warn(): void {
  for (const [dir, hasUnsaved] of watched) {
    if (!hasUnsaved()) continue
    console.error(
      `colony-edge: the last commits in ${quote(dir)} were not saved. Await commit.until('saved') or node.close() before the process ends.`,
    )
  }
}

/** Nothing can be saved once a process exits, but its author can be told. Returns the function that stops watching. */
export function warnOnExit(dir: string, hasUnsaved: () => boolean): () => void {
  if (watched.size === 0) process.on('exit', warn)
  watched.set(dir, hasUnsaved)
  return () => {
    if (watched.get(dir) === hasUnsaved) watched.delete(dir)
    if (watched.size === 0) process.off('exit', warn)
  }
}
