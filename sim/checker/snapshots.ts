import type { Call, Graph } from './graph.ts'
import type { Of, Violation } from './history.ts'

/** Causality, atomic snapshots, no rollback and exactly once: what each single read must and must not hold. */
export function* checkSnapshots(graph: Graph): Generator<Violation> {
  for (const call of graph.calls.values()) {
    if (call.reads.length === 0) continue
    const due = graph.withPast(call.shownBefore | call.seen) & ~call.bit & ~graph.maskable
    for (const { event, bits } of call.reads) {
      yield* checkEntries(graph, call, event)
      const [missing] = graph.members(due & graph.writersOf(event.object) & ~bits)
      if (missing) yield explainAbsence(graph, call, event.object, missing)
    }
  }
}

function* checkEntries(
  graph: Graph,
  call: Call,
  { object, log, count, isAfterUpdate }: Of<'read'>,
): Generator<Violation> {
  const where = `${call.node} read object ${object} in ${call.id}`
  const met = new Set<string>()
  for (const id of log) {
    const ids = [call.id, id]
    const writer = graph.calls.get(id)
    if (met.has(id)) yield { guarantee: 'Exactly once', message: `${where} and found ${id} twice`, ids }
    met.add(id)
    if (!writer?.begin?.writes.includes(object) || writer.begin.isIllicit) {
      yield {
        guarantee: 'Integrity',
        message: `${where} and found ${id}, which nobody with the right wrote there`,
        ids,
      }
    } else if (writer !== call && writer.end?.outcome === 'aborted') {
      yield { guarantee: 'Atomic snapshots', message: `${where} and found ${id}, which had no effect`, ids }
    }
  }
  if (count !== undefined && count !== log.length) {
    const guarantee = count > log.length ? 'Exactly once' : 'Atomic snapshots'
    yield { guarantee, message: `${where}: its counter was ${count}, and its log had ${log.length}`, ids: [call.id] }
  }
  if (met.has(call.id) !== Boolean(isAfterUpdate && call.begin?.writes.includes(object))) {
    yield { guarantee: 'Atomic snapshots', message: `${where}, but not with its own writes so far`, ids: [call.id] }
  }
}

function explainAbsence(graph: Graph, call: Call, object: number, missing: Call): Violation {
  const lacks = `${call.node} read object ${object} in ${call.id} without ${missing.id}`
  const ids = [call.id, missing.id]
  if (call.shownBefore & missing.bit) {
    return { guarantee: 'No rollback', message: `${lacks}, which it had shown before`, ids }
  }
  if (call.seen & missing.bit) {
    return { guarantee: 'Atomic snapshots', message: `${lacks}, which another read of that snapshot had`, ids }
  }
  const effects = [...graph.members(call.shownBefore | call.seen)].filter(
    ({ bit }) => graph.withPast(bit) & missing.bit,
  )
  const effect = (effects.at(-1) as Call).id
  return {
    guarantee: 'Causality',
    message: `${lacks}, though it saw ${effect}, which follows that`,
    ids: [...ids, effect],
  }
}
