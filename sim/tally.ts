import type { Event } from './checker/history.ts'

/** Sums of counts over several runs, by what was counted. */
export class Tally {
  readonly #totals = new Map<string, number>()

  add(counts: Readonly<Record<string, number>>): void {
    for (const [name, count] of Object.entries(counts)) this.#totals.set(name, count + (this.#totals.get(name) ?? 0))
  }

  toString(): string {
    return [...this.#totals].map(([name, count]) => `${String(count).padStart(9)}  ${name}`).join('\n')
  }
}

/** How much the checker had to go on. */
export function countOutcomes(history: readonly Event[]): Record<string, number> {
  const count = (matches: (event: Event) => boolean): number => history.filter(matches).length
  return {
    'unknown outcome': count((event) => event.type === 'end' && event.error === 'UnknownOutcomeError'),
    'stable commit': count((event) => event.type === 'stage' && event.stage === 'stable'),
    'checked read': count((event) => event.type === 'read'),
    'read at a version': count((event) => event.type === 'reached'),
    'procedure call': count((event) => event.type === 'begin' && event.isRemote === true),
    'change of rights': count((event) => event.type === 'begin' && event.rights !== undefined),
    'masked write': count((event) => event.type === 'handedBack'),
    'audit of K': count((event) => event.type === 'audit'),
  }
}
