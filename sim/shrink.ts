import type { Guarantee } from './checker/history.ts'
import type { Plan } from './plan.ts'
import { run } from './run.ts'

const maxRuns = 400

/** Leaves out ever smaller stretches of a plan's actions, for as long as the same guarantee is still violated. */
export async function shrink(plan: Plan, guarantee: Guarantee): Promise<Plan> {
  let { actions } = plan
  let runs = 0
  for (let size = Math.ceil(actions.length / 2); size > 0 && runs < maxRuns; ) {
    const before = actions.length
    for (let end = before; end > 0 && runs++ < maxRuns; end -= size) {
      const fewer = [...actions.slice(0, Math.max(0, end - size)), ...actions.slice(end)]
      const { violations } = await run({ ...plan, actions: fewer })
      if (violations[0]?.guarantee === guarantee) actions = fewer
    }
    if (size > 1 || actions.length === before) size = Math.floor(size / 2)
  }
  return { ...plan, actions }
}
