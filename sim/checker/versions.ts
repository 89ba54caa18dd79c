import type { Graph } from './graph.ts'
import { type Event, only, type Violation } from './history.ts'

/** An object reads the same at one version, whenever and wherever it is read, apart from masking. */
export function* checkVersions(history: readonly Event[], graph: Graph): Generator<Violation> {
  const firm = (log: readonly string[]): string =>
    log.filter((id) => !((graph.calls.get(id)?.bit ?? 0n) & graph.maskable)).join()
  const firsts = new Map<string, Event & { readonly log: readonly string[] }>()
  for (const event of only(history, 'readAt')) {
    const key = `${event.version} ${event.object}`
    const first = firsts.get(key) ?? event
    firsts.set(key, first)
    if (firm(first.log) === firm(event.log)) continue
    const message = `at one version of object ${event.object}, ${first.node} read [${first.log.join(' ')}] and ${event.node} read [${event.log.join(' ')}]`
    yield { guarantee: 'Atomic snapshots', message, ids: [] }
  }
}
