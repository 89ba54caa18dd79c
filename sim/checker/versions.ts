import { type Event, only, type Violation } from './history.ts'

/** An object reads the same at one version, whenever and wherever it is read. */
export function* checkVersions(history: readonly Event[]): Generator<Violation> {
  const firsts = new Map<string, Event & { readonly log: readonly string[] }>()
  for (const event of only(history, 'readAt')) {
    const key = `${event.version} ${event.object}`
    const first = firsts.get(key) ?? event
    firsts.set(key, first)
    if (first.log.join() === event.log.join()) continue
    const message = `at one version of object ${event.object}, ${first.node} read [${first.log.join(' ')}] and ${event.node} read [${event.log.join(' ')}]`
    yield { guarantee: 'Atomic snapshots', message, ids: [] }
  }
}
