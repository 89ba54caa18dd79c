import type { Graph } from './graph.ts'
import type { Event, Of, Violation } from './history.ts'

/** Each member is given consecutive positions, and a position and a transaction go together at every member. */
export function* checkGroupOrder(history: readonly Event[]): Generator<Violation> {
  const reached = new Map<string, number>()
  const firsts = new Map<string, Of<'ordered'>>()
  const nameOf = ({ id, dot }: Of<'ordered'>): string => id ?? dot
  for (const event of history) {
    if (event.type !== 'follow' && event.type !== 'ordered') continue
    const { node, group, position } = event
    const last = reached.get(node) ?? 0
    reached.set(node, position)
    if (event.type === 'follow') continue
    if (position !== last + 1) {
      yield {
        guarantee: 'Group order',
        message: `${node} went from position ${last} to ${position}`,
        ids: [nameOf(event)],
      }
    }
    for (const key of [`${group} ${position}`, `${group} ${event.dot}`]) {
      const first = firsts.get(key) ?? event
      firsts.set(key, first)
      if (first.dot === event.dot && first.position === position) continue
      const message = `${first.node} had ${nameOf(first)} at position ${first.position}, and ${node} had ${nameOf(event)} at ${position}`
      yield { guarantee: 'Group order', message, ids: [nameOf(first), nameOf(event)] }
    }
  }
}

/** Of two transactions that one group committed and that write one object, one read the other. */
export function* checkGroupIsolation(graph: Graph): Generator<Violation> {
  const seen = [...graph.calls.values()].reduce((all, call) => all | call.seen, 0n)
  const committed = graph.transactions.filter(
    ({ begin, end, bit }) =>
      begin?.group !== undefined && !(bit & graph.maskable) && (end?.outcome === 'committed' || seen & bit),
  )
  for (const [index, a] of committed.entries()) {
    for (const b of committed.slice(0, index)) {
      const object = a.begin?.writes.find((written) => b.begin?.writes.includes(written))
      if (object === undefined || a.begin?.group !== b.begin?.group || a.seen & b.bit || b.seen & a.bit) continue
      const message = `${b.id} and ${a.id} both committed a write to object ${object}, and neither read the other`
      yield { guarantee: 'Group isolation', message, ids: [b.id, a.id] }
    }
  }
}
