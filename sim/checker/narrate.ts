import type { Event, Violation } from './history.ts'

const maxLines = 60
const maxEntries = 12

/** The part of a history that explains a violation: the faults, and each event that involves what it is about. */
export function narrate(history: readonly Event[], { guarantee, message, ids }: Violation): string {
  const isNamed = (event: Event): boolean => 'id' in event && event.id !== undefined && ids.includes(event.id)
  const firstSights = new Set<string>()
  const isFirstSight = (event: Event): boolean =>
    event.type === 'read' &&
    ids.some((id) => event.log.includes(id) && firstSights.size < firstSights.add(event.node + id).size)
  const end = ids.length > 0 ? history.findLastIndex(isNamed) + 1 : history.length
  const isShort = history.filter((event) => lineOf(event)).length <= maxLines
  const lines = history
    .slice(0, end || history.length)
    .filter((event) => isFirstSight(event) || isShort || isNamed(event) || !('id' in event))
    .flatMap((event) => {
      const line = lineOf(event)
      return line ? `${(event.atMs / 1000).toFixed(3).padStart(9)}  ${event.node.padEnd(8)} ${line}` : []
    })
  const skipped = lines.length > maxLines ? [`  (${lines.length - maxLines} earlier lines are left out)`] : []
  return [...skipped, ...lines.slice(-maxLines), `${guarantee} is violated: ${message}.`].join('\n')
}

export function lineOf(event: Event): string | undefined {
  switch (event.type) {
    case 'begin': {
      if (event.revokes) return `${event.id} revokes ${event.revokes}`
      if (event.rights) return `${event.id} ${event.rights.gives ? 'raises' : 'lowers'} the right of ${event.rights.of}`
      if (event.writes.length === 0) return undefined
      return `${event.id} begins${event.group ? ' in the group' : ''}, to write ${event.writes.join(' and ')}`
    }
    case 'read': {
      const entries = [...(event.log.length > maxEntries ? ['…'] : []), ...event.log.slice(-maxEntries)]
      const count = event.count === undefined ? '' : `, counted ${event.count}`
      return `${event.id} reads object ${event.object}: [${entries.join(' ')}]${count}`
    }
    case 'end':
      if (event.error) return `${event.id} fails with ${event.error}`
      return event.id.includes('.t') ? `${event.id} is ${event.outcome}` : undefined
    case 'stage':
      return `${event.id} is ${event.stage}`
    case 'ordered':
      return event.id && `is given ${event.id} at position ${event.position}`
    case 'stop':
      return `is ${event.how}`
    case 'note':
      return event.text
    default:
      return undefined
  }
}
