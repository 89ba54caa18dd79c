import type { Frontier, Step, Value } from './messages.ts'

/** Undefined while the instance is not known to be committed. A committed no-op has no `value`. */
type Committed = (owner: number, n: number) => { readonly value: Value | undefined } | undefined

/**
 * The next component to execute, if all that it reaches is committed. No member's next instance may be a committed no-op.
 *
 * Every two batches have a dependency between them, so the components form a chain, and all reach the first. The
 * smallest reach of any member's next instance is therefore that component.
 */
export function nextStep(executed: Frontier, committed: Committed): Step | undefined {
  let first: Step | undefined
  for (const [owner, n] of executed.entries()) {
    const reach = reachOf(executed.with(owner, n + 1), executed, committed)
    if (reach && (first === undefined || reach.length < first.length)) first = reach
  }
  return first?.toSorted((a, b) => a.owner - b.owner)
}

/** The batches not yet executed that `start` includes or reaches. */
function reachOf(start: Frontier, executed: Frontier, committed: Committed): Step | undefined {
  const reach: Step[number][] = []
  const visited = [...executed]
  const wanted = [...start]
  // A no-op has no dependencies, so each instance under a dependency is visited, not just the highest.
  for (let owner = 0; owner !== -1; owner = wanted.findIndex((n, member) => n > (visited[member] as number))) {
    for (let n = (visited[owner] as number) + 1; n <= (wanted[owner] as number); n++) {
      const instance = committed(owner, n)
      if (instance === undefined) return undefined
      visited[owner] = n
      if (instance.value === undefined) continue
      reach.push({ owner, n, batch: instance.value.batch })
      for (const [member, dep] of wanted.entries()) wanted[member] = Math.max(dep, instance.value.deps[member] ?? 0)
    }
  }
  return reach
}
