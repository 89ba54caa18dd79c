import { limits, timing } from '../src/base/limits.ts'
import { check } from './checker/check.ts'
import type { Event, Violation } from './checker/history.ts'
import { Cluster } from './cluster.ts'
import { heal } from './heal.ts'
import type { NodeHost } from './hosts.ts'
import { Nemesis } from './nemesis.ts'
import type { Plan } from './plan.ts'
import { countOutcomes } from './tally.ts'
import type { Scheduler } from './world/scheduler.ts'

interface Result {
  readonly history: readonly Event[]
  readonly violations: readonly Violation[]
  /** How often each rare path was taken. */
  readonly counts: Readonly<Record<string, number>>
}

const cramped = {
  limits: {
    retainedSteps: 3,
    batchBytes: 700,
    maxQueuedFeedBytes: 700,
    sharedEnvelopeObjects: 4,
    certifiedWrites: 12,
    maxUndeliveredSteps: 8,
    checkpointBytes: 700,
    prunedPerScan: 3,
    pageEntries: 2,
  },
  timing: { evictMs: 2500, minUpkeepMs: 200 },
}

/** Runs `story` in virtual time. It rejects with any exception or rejection that nothing handled. */
export async function simulate<T>(scheduler: Scheduler, isCramped: boolean, story: () => Promise<T>): Promise<T> {
  const shipped = { limits: { ...limits }, timing: { ...timing } }
  const bounds = isCramped ? cramped : shipped
  const unhandled: unknown[] = []
  const note = (reason: unknown): void => void unhandled.push(reason)
  Object.assign(limits, bounds.limits)
  Object.assign(timing, bounds.timing)
  process.on('unhandledRejection', note)
  try {
    return await scheduler.run(story())
  } finally {
    // Rejections are reported only once the event loop turns.
    await new Promise(setImmediate)
    process.off('unhandledRejection', note)
    Object.assign(limits, shipped.limits)
    Object.assign(timing, shipped.timing)
    // biome-ignore lint/correctness/noUnsafeFinally: it is the likelier cause of whatever else went wrong
    if (unhandled.length > 0) throw unhandled[0]
  }
}

/** `prepare` is given the cluster before anything starts, to watch it. */
export async function run({ seed, topology, actions }: Plan, prepare?: (cluster: Cluster) => void): Promise<Result> {
  const cluster = new Cluster(seed, topology)
  const { scheduler, wire, history } = cluster
  const nemesis = new Nemesis(cluster)
  prepare?.(cluster)
  const story = async (): Promise<void> => {
    await cluster.setUp()
    wire.tap.isCounting = true
    const startMs = scheduler.nowMs
    for (const action of actions) {
      await scheduler.sleep(startMs + action.atMs - scheduler.nowMs)
      if ('fault' in action) nemesis.inflict(action.host, action.fault)
      else (cluster.host(action.host) as NodeHost).perform(action.deed)
    }
    await nemesis.relent()
    await heal(cluster)
  }
  await simulate(scheduler, topology.isCramped, story).catch((error: unknown) => {
    cluster.record('', { type: 'stuck', what: `the run broke off: ${error instanceof Error ? error.stack : error}` })
  })
  return { history, violations: check(history), counts: { ...wire.tap.counts, ...countOutcomes(history) } }
}
