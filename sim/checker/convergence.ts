import type { Call, Graph } from './graph.ts'
import { type Event, only, type Violation } from './history.ts'

/** Convergence, durability and liveness: what must be true once all has healed. */
export function* checkConvergence(history: readonly Event[], graph: Graph): Generator<Violation> {
  const finals = new Map<number, { readonly call: Call; readonly log: readonly string[]; readonly bits: bigint }>()
  for (const call of graph.calls.values()) {
    for (const { event, bits } of call.begin?.isFinal ? call.reads : []) {
      const first = finals.get(event.object) ?? { call, log: event.log, bits }
      finals.set(event.object, first)
      if (first.log.join() === event.log.join()) continue
      const differing = [...graph.members(first.bits ^ bits)].map(({ id }) => id)
      const message = `${first.call.node} and ${call.node} end with different logs of object ${event.object}: ${differing.join(' ') || 'the order differs'}`
      yield { guarantee: 'Convergence', message, ids: [first.call.id, call.id, ...differing] }
    }
  }
  // Before any other lack of liveness, since it says why the run broke off.
  for (const { what } of only(history, 'stuck')) yield { guarantee: 'Liveness', message: what, ids: [] }
  if (finals.size === 0) yield { guarantee: 'Liveness', message: 'no node made its final reads', ids: [] }

  const promised = promisedBy(history, graph)
  for (const [object, { call, log, bits }] of finals) {
    for (const { id, stages } of graph.members(promised & graph.writersOf(object) & ~bits & ~graph.maskable)) {
      const message = `${id} was ${[...stages].at(-1) ?? 'shown'}, and is missing from object ${object} at the end`
      yield { guarantee: 'Durability', message, ids: [id, call.id] }
    }
    yield* checkOrder(graph, object, log)
  }

  const settled = only(history, 'settled')
  for (const { node, tail } of settled) {
    if (tail > 0) yield { guarantee: 'Liveness', message: `${node} ends with ${tail} envelopes in its tail`, ids: [] }
  }
  const [first, ...rest] = settled.filter(({ others }) => others !== undefined)
  for (const { node, others } of rest.filter((other) => other.others !== first?.others)) {
    yield {
      guarantee: 'Convergence',
      message: `${node} ends with ${others}, and ${first?.node} with ${first?.others}`,
      ids: [],
    }
  }
  for (const { node, what } of only(history, 'broken'))
    yield { guarantee: 'Convergence', message: `on ${node}, ${what}`, ids: [] }
}

/** What must survive: all that a surviving node showed or saved, and all that reached a stage which outlives its node. */
function promisedBy(history: readonly Event[], graph: Graph): bigint {
  const destroyed = new Set(only(history, 'stop').flatMap(({ node, how }) => (how === 'destroyed' ? node : [])))
  const lasting = only(history, 'coreLost').length > 0 ? ['stable'] : ['accepted', 'stable']
  let promised = 0n
  for (const [node, shown] of graph.shown) if (!destroyed.has(node)) promised |= shown
  for (const { node, bit, stages } of graph.transactions) {
    if (destroyed.has(node) ? lasting.some((stage) => stages.has(stage)) : stages.size > 0) promised |= bit
  }
  return graph.transactions.reduce(
    (all, { begin, bit }) => (begin?.isIllicit ? all & ~bit : all),
    graph.withPast(promised),
  )
}

/** A log's final order respects causality, and no read of it was ever in another order. */
function* checkOrder(graph: Graph, object: number, final: readonly string[]): Generator<Violation> {
  let later = 0n
  for (const id of final.toReversed()) {
    const bit = graph.calls.get(id)?.bit ?? 0n
    const [cause] = graph.members(graph.withPast(bit) & later & ~bit)
    if (cause) {
      yield {
        guarantee: 'Causality',
        message: `object ${object} lists ${id} before its cause ${cause.id}`,
        ids: [id, cause.id],
      }
    }
    later |= bit
  }
  const places = new Map(final.map((id, place) => [id, place]))
  for (const { id, node, reads } of graph.calls.values()) {
    for (const { event } of reads.filter((read) => read.event.object === object)) {
      const order = event.log.flatMap((entry) => (entry === id ? [] : (places.get(entry) ?? [])))
      if (order.every((place, index) => place >= (order[index - 1] ?? 0))) continue
      yield {
        guarantee: 'Convergence',
        message: `${node} read object ${object} in ${id} in another order than the final one`,
        ids: [id],
      }
    }
  }
}
