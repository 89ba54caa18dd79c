import type { Graph } from './graph.ts'
import { type Event, only, type Violation } from './history.ts'

/** An outsider reads nothing, and a former reader nothing that was written by someone who knew of its removal. */
export function* checkSecrecy(history: readonly Event[], graph: Graph): Generator<Violation> {
  for (const { where } of only(history, 'exposed')) {
    yield { guarantee: 'Secrecy', message: `${where} holds a value or an object's name in the clear`, ids: [] }
  }
  const outsiders = new Set(only(history, 'outsider').map(({ node }) => node))
  for (const { id, node, reads, seen } of graph.calls.values()) {
    if (reads.length > 0 && outsiders.has(node)) {
      yield { guarantee: 'Secrecy', message: `${node} read in ${id} with no grant`, ids: [id] }
    }
    for (const revocation of graph.transactions.filter(({ begin }) => begin?.revokes === node)) {
      const later = [...graph.members(seen)].find(({ bit }) => graph.withPast(bit) & revocation.bit)
      if (later === undefined) continue
      const message = `${node} saw ${later.id} in ${id}, which follows its removal by ${revocation.id}`
      yield { guarantee: 'Secrecy', message, ids: [id, later.id, revocation.id] }
    }
  }
}
