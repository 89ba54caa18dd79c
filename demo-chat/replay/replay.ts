import { setMaxListeners } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Failure } from '../host/failure.ts'
import { withResources } from '../host/resources.ts'
import { until } from '../host/wait.ts'
import type { Message } from '../model/message.ts'
import { checkTranscripts } from './checks.ts'
import { type Cluster, type Device, startCluster } from './cluster.ts'
import type { Display } from './display.ts'
import { Faults } from './faults.ts'
import type { Pace } from './options.ts'
import { planReplay, type Step } from './plan.ts'
import { play } from './player.ts'
import { report } from './report.ts'
import { type Scan, scanStore, secretsOf } from './secrecy.ts'
import { spellStatus, Traffic } from './traffic.ts'
import { Watchdog } from './watchdog.ts'

const maxViolations = 30

/** Plays the messages through a cluster in a temporary folder. It rejects at the first violation or stall. */
export async function replay(
  messages: readonly Message[],
  pace: Pace,
  display: Display,
  interrupt: AbortSignal,
): Promise<void> {
  const failed = new AbortController()
  const signal = AbortSignal.any([interrupt, failed.signal])
  setMaxListeners(0, signal)
  const fail = (error: unknown): void => failed.abort(error)

  const folder = await mkdtemp(join(tmpdir(), 'colony-replay-'))
  try {
    const { cluster, traffic, playedMs } = await withResources(signal, async (resources) => {
      const starting = { progress: () => 'starting 3 cores, a border and 12 nodes' }
      const watchdog = await resources.start(() => new Watchdog(starting, pace.stallMs, display, fail))
      const cluster = await startCluster(folder, resources, fail, signal)
      const traffic = await resources.start(() => new Traffic(cluster.devices, fail, signal))
      watchdog.phase = { progress: () => 'fetching the channel', diagnose: () => traffic.diagnose() }
      // A node that goes offline can read only what it has cached.
      await until(() => [...traffic.observers.values()].every(({ snapshots }) => snapshots > 0), signal)
      display.event('the cluster is up')

      const startMs = performance.now()
      await playAll({ messages, pace, cluster, traffic, watchdog, display, signal })
      const playedMs = performance.now() - startMs
      failOn(checkTranscripts(messages, await readTranscripts(cluster)))
      watchdog.phase = { progress: () => 'stopping the nodes and the servers' }
      return { cluster, traffic, playedMs }
    })
    const scans = await scanServers(messages, cluster)
    // The last snapshots are checked, and the cores report how they ended, while things stop.
    signal.throwIfAborted()
    for (const line of report(traffic, playedMs, scans)) display.print(line)
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 3 })
  }
}

interface Run {
  readonly messages: readonly Message[]
  readonly pace: Pace
  readonly cluster: Cluster
  readonly traffic: Traffic
  readonly watchdog: Watchdog
  readonly display: Display
  readonly signal: AbortSignal
}

/** Resolves once every fault has happened, and every message is stable and shows on every node. */
async function playAll({ messages, pace, cluster, traffic, watchdog, display, signal }: Run): Promise<void> {
  const { devices, border } = cluster
  const plan = planReplay(messages, devices.length)
  const faults = new Faults(cluster, traffic, plan, signal)
  const toShow = messages.length * devices.length
  let current: Step | undefined
  watchdog.phase = {
    progress: () =>
      `posted ${traffic.posts.length}/${messages.length}, waiting ${traffic.waiting}, stable ${traffic.stable}, ` +
      `shown ${traffic.shown}/${toShow}${current ? `, in step ${current}` : ''}`,
    diagnose: () => [...traffic.diagnose(), `border: ${spellStatus(border.status)}`],
  }
  const release = (message: Message): void => {
    traffic.release(message, devices[plan.nodeOf.get(message.author) as number] as Device)
  }
  const run = async (step: Step): Promise<void> => {
    const { released } = traffic
    current = step
    display.event(`at message ${released}, ${await faults[step]()}`)
    current = undefined
  }
  await play(messages, plan, pace.messagesPerSecond, { release, run }, signal)
  await until(() => traffic.stable === messages.length && traffic.shown >= toShow, signal)
}

async function readTranscripts({ devices }: Cluster): Promise<Map<string, readonly Message[]>> {
  const reads = devices.map(async ({ name, node, channel }) => {
    const { value } = await node.transact((tx) => channel.history(tx))
    return [name, value] as const
  })
  return new Map(await Promise.all(reads))
}

async function scanServers(messages: readonly Message[], cluster: Cluster): Promise<Scan[]> {
  const secrets = secretsOf(messages, cluster.channelName)
  const scans: Scan[] = []
  for (const [name, dir] of cluster.stores) {
    const scan = await scanStore(dir, secrets, cluster.workspaceId)
    failOn(scan.problems.map((problem) => `${name} ${problem}`))
    scans.push(scan)
  }
  return scans
}

function failOn(violations: readonly string[]): void {
  if (violations.length > 0) throw new Failure(`Violations: ${violations.length}`, violations.slice(0, maxViolations))
}
