import type { Bits, Call, Graph } from './graph.ts'
import { type Event, only, type Violation } from './history.ts'

/** The transactions that some revocation may mask. Any other must be treated as if rights never changed. */
export function maskableIn(history: readonly Event[], graph: Graph): Bits {
  const isStrict = only(history, 'layout').some((layout) => layout.isStrict)
  const revocations = graph.transactions.filter(({ begin }) => begin?.rights?.gives === false)
  const exposed = new Set(graph.transactions.map(({ begin }) => begin?.rights?.writer))
  const isAtRisk = ({ node, bit }: Call): boolean =>
    revocations.some(
      (revocation) =>
        !(graph.withPast(revocation.bit) & bit) &&
        (exposed.has(node) || (isStrict && !(graph.withPast(bit) & revocation.bit))),
    )
  return graph.transactions.reduce(
    (all, call) => (call.begin?.writes.length && isAtRisk(call) ? all | call.bit : all),
    0n,
  )
}

/** Masking takes a transaction's whole part in a bucket, takes what it must, and gives the author what it takes. */
export function* checkMasking(history: readonly Event[], graph: Graph): Generator<Violation> {
  const [layout] = only(history, 'layout')
  if (layout === undefined || graph.maskable === 0n) return
  for (const call of graph.calls.values()) {
    for (const [one, other] of call.reads.flatMap((a) => call.reads.map((b) => [a, b] as const))) {
      const isOneBucket = (one.event.object - other.event.object) % layout.buckets === 0
      const [torn] = graph.members(isOneBucket ? one.bits & graph.writersOf(other.event.object) & ~other.bits : 0n)
      if (torn === undefined) continue
      const message = `${call.node} saw ${torn.id} in object ${one.event.object} and not in ${other.event.object}, in ${call.id}`
      yield { guarantee: 'Atomic snapshots', message, ids: [call.id, torn.id] }
    }
  }
  const settled = new Set(only(history, 'settled').map(({ node }) => node))
  const handed = new Map(only(history, 'handedBack').map(({ id, object, isCertain }) => [`${id} ${object}`, isCertain]))
  const final = [...graph.calls.values()].find(({ begin, reads }) => begin?.isFinal && reads.length > 0)
  for (const { event, bits } of final?.reads ?? []) {
    for (const call of graph.members(graph.maskable & graph.writersOf(event.object))) {
      const [{ id, node, bit, stages }, isHanded] = [call, handed.has(`${call.id} ${event.object}`)]
      const revocation = bits & bit ? surelyMasking(history, graph, call) : undefined
      if (revocation) {
        yield {
          guarantee: 'Integrity',
          message: `${id} stays, though ${revocation.id} had revoked its author`,
          ids: [id, revocation.id],
        }
      }
      if (!(bits & bit) && stages.size > 0 && settled.has(node) && !isHanded) {
        yield {
          guarantee: 'Durability',
          message: `${id} is gone from object ${event.object}, and was not handed back`,
          ids: [id],
        }
      }
      if (bits & bit && handed.get(`${id} ${event.object}`)) {
        yield {
          guarantee: 'Exactly once',
          message: `${id} was handed back, and is still in object ${event.object}`,
          ids: [id],
        }
      }
    }
  }
}

/** A revocation that was stable before the transaction began, and that no grant can have made up for. */
function surelyMasking(history: readonly Event[], graph: Graph, { node, begin, end }: Call): Call | undefined {
  const changes = graph.transactions.filter((call) => call.begin?.rights?.of === node)
  const stableMs = ({ id }: Call): number =>
    only(history, 'stage').find((event) => event.id === id && event.stage === 'stable')?.atMs ?? Infinity
  const mayRestore = (revocation: Call, grant: Call): boolean =>
    grant.begin?.rights?.gives === true &&
    grant.begin.atMs <= (end?.atMs ?? Infinity) &&
    !(grant.node === revocation.node && grant.begin.atMs < (revocation.begin?.atMs ?? 0))
  return changes.find(
    (revocation) =>
      revocation.begin?.rights?.isFinal &&
      stableMs(revocation) < (begin?.atMs ?? 0) &&
      !changes.some((grant) => mayRestore(revocation, grant)),
  )
}
