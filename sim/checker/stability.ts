import type { Graph } from './graph.ts'
import { type Event, only, type Violation } from './history.ts'

/** K cores hold every node's base, and a stranger's transaction shows only under a base that is younger than it. */
export function* checkStability(history: readonly Event[], graph: Graph): Generator<Violation> {
  for (const { node, base, k, cores } of only(history, 'audit')) {
    for (const [core, stamps] of Object.entries(base)) {
      const holders = cores.filter((held) => (held[core] ?? 0) >= stamps).length
      if (holders >= k) continue
      const message = `${node} showed stamp ${stamps} of core ${core}, which ${holders} of the ${k} needed cores held`
      yield { guarantee: 'K-stability', message, ids: [] }
    }
  }
  const circleOf = circles(history)
  for (const call of graph.calls.values()) {
    for (const { event, bits } of call.reads) {
      for (const { id, node, begin } of graph.members(bits & ~call.shownBefore)) {
        const stamped = begin?.stamped
        if (stamped === undefined || circleOf(node) === circleOf(call.node)) continue
        if (Object.entries(event.base).some(([core, stamps]) => stamps > (stamped[core] ?? 0))) continue
        const message = `${call.node} saw ${id} in ${call.id}, under a base with no stamp as young as that`
        yield { guarantee: 'K-stability', message, ids: [call.id, id] }
      }
    }
  }
}

/** Tails travel with members from group to group, so nodes that any chain of groups links are one circle. */
function circles(history: readonly Event[]): (node: string) => string {
  const parents = new Map<string, string>()
  const rootOf = (name: string): string => (parents.has(name) ? rootOf(parents.get(name) as string) : name)
  for (const { node, group } of only(history, 'join')) {
    if (rootOf(node) !== rootOf(group)) parents.set(rootOf(node), rootOf(group))
  }
  return rootOf
}
