import type { Message } from '../model/message.ts'
import { spell } from './log.ts'

const maxListed = 8

/** Names messages by their IDs, which are their lines in the log. */
export function listLines(ids: readonly string[]): string {
  const more = ids.length > maxListed ? ` and ${ids.length - maxListed} more` : ''
  return `${ids.length === 1 ? 'line' : 'lines'} ${ids.slice(0, maxListed).join(', ')}${more}`
}

/** What is wrong with showing `messages` on a node that showed `before`. */
export function checkShown(messages: readonly Message[], before: Iterable<string>): string[] {
  const problems: string[] = []
  const above = new Set<string>()
  for (const { id, parents } of messages) {
    if (above.has(id)) problems.push(`showed line ${id} twice`)
    for (const parent of parents) {
      if (above.has(parent)) continue
      const isBelow = messages.some((message) => message.id === parent)
      problems.push(`showed line ${id} ${isBelow ? 'above' : 'without'} its parent, line ${parent}`)
    }
    above.add(id)
  }
  const lost: string[] = []
  for (const id of before) if (!above.has(id)) lost.push(id)
  if (lost.length > 0) problems.push(`took back ${listLines(lost)}`)
  return problems
}

export function checkCount(messages: readonly Message[], count: number): string[] {
  return count === messages.length ? [] : [`had a snapshot with a counter of ${count} and a log of ${messages.length}`]
}

/** Every node must hold exactly the log's messages, and all in the same order, which need not be the log's. */
export function checkTranscripts(
  log: readonly Message[],
  transcripts: ReadonlyMap<string, readonly Message[]>,
): string[] {
  const posted = new Set(log.map(spell))
  const problems: string[] = []
  let first: { readonly name: string; readonly transcript: readonly Message[] } | undefined
  for (const [name, transcript] of transcripts) {
    const copies = new Map<string, number>()
    for (const { id } of transcript) copies.set(id, (copies.get(id) ?? 0) + 1)
    const report = (problem: string, messages: readonly Message[]): void => {
      if (messages.length > 0) problems.push(`${name} ${problem} ${listLines(messages.map(({ id }) => id))}`)
    }
    const missing = log.filter(({ id }) => !copies.has(id))
    const repeated = log.filter(({ id }) => (copies.get(id) ?? 0) > 1)
    const altered = transcript.filter((message) => !posted.has(spell(message)))
    report('lacks', missing)
    report('has more than one copy of', repeated)
    report('differs from the log in', altered)

    first ??= { name, transcript }
    const differsAt = first.transcript.findIndex(({ id }, index) => id !== transcript[index]?.id)
    if (differsAt >= 0) problems.push(`${name} and ${first.name} differ from position ${differsAt + 1}`)
  }
  return problems
}
