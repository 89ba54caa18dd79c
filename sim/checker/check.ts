import { checkAvailability } from './availability.ts'
import { checkConvergence } from './convergence.ts'
import { Graph } from './graph.ts'
import { checkGroupIsolation, checkGroupOrder } from './groups.ts'
import type { Event, Violation } from './history.ts'
import { checkMasking } from './masking.ts'
import { checkSecrecy } from './secrecy.ts'
import { checkSnapshots } from './snapshots.ts'
import { checkStability } from './stability.ts'
import { checkVersions } from './versions.ts'

/** The first violation of each guarantee, those of safety first. */
export function check(history: readonly Event[]): Violation[] {
  const graph = new Graph(history)
  const found = new Map<string, Violation>()
  const checks = [
    checkGroupOrder(history),
    checkSnapshots(graph),
    checkVersions(history, graph),
    checkMasking(history, graph),
    checkGroupIsolation(graph),
    checkStability(history, graph),
    checkSecrecy(history, graph),
    checkConvergence(history, graph),
    checkAvailability(history, graph),
  ]
  for (const violations of checks) {
    for (const violation of violations) if (!found.has(violation.guarantee)) found.set(violation.guarantee, violation)
  }
  const rank = ({ guarantee }: Violation): number => Number(guarantee === 'Liveness')
  return [...found.values()].sort((a, b) => rank(a) - rank(b))
}
