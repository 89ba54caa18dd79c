import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Remote } from '../sim/chaos/remote.ts'
import type { Waits } from '../sim/chaos/user.ts'

// How long ordering stalls when two of five members die. Member 0 is the creator and the sync point.

const minorities = [
  [0, 1],
  [0, 4],
  [1, 2],
  [2, 3],
  [3, 4],
]
/** SIGKILL closes a process's links, and SIGSTOP leaves them silent. */
const targetsMs = { SIGKILL: 1000, SIGSTOP: 3000 }
const calmMs = 2000
const watchMs = 5000

interface Trial {
  readonly calm: Waits
  readonly struck: Waits
}

async function setUp(core: Remote, members: readonly Remote[]): Promise<void> {
  await Promise.all([core, ...members].map((host) => host.start()))
  for (const member of members) await member.ask('migrate', core.report.addresses)
  const [owner, ...others] = members as [Remote, ...Remote[]]
  const identities = others.map(({ report }) => report.id as string)
  const buckets = (await owner.ask('share', identities)) ?? []
  await Promise.all(members.map((member) => member.ask('open', buckets, [])))
  const invite = await owner.ask('join', undefined)
  for (const member of others) await member.ask('join', invite)
}

async function longestOf(members: readonly Remote[], forMs: number): Promise<Waits> {
  const all = (await Promise.all(members.map((member) => member.ask('pace', forMs)))) as Waits[]
  return {
    localMs: Math.max(...all.map(({ localMs }) => localMs)),
    orderedMs: Math.max(...all.map(({ orderedMs }) => orderedMs)),
  }
}

async function trial(places: readonly number[], signal: keyof typeof targetsMs): Promise<Trial> {
  const folder = await mkdtemp(join(tmpdir(), 'colony-stall-'))
  const remote = (role: 'core' | 'node', name: string): Remote => {
    const paths = { store: { dir: join(folder, name) }, history: join(folder, `${name}.jsonl`) }
    return new Remote({ name, role, k: 1, seed: 0, startMs: 0, ...paths }, (what) => {
      throw new Error(what)
    })
  }
  const core = remote('core', 'core')
  const members = [0, 1, 2, 3, 4].map((place) => remote('node', `member${place}`))
  const victims = members.filter((_, place) => places.includes(place))
  try {
    await setUp(core, members)
    await longestOf(members, calmMs)
    const calm = await longestOf(members, calmMs)
    for (const victim of victims) void victim.ask('pace', watchMs)
    const survivors = members.filter((member) => !victims.includes(member))
    const struck = longestOf(survivors, watchMs)
    await sleep(500)
    await Promise.all(victims.map((victim) => (signal === 'SIGKILL' ? victim.kill() : victim.signal(signal))))
    return { calm, struck: await struck }
  } finally {
    await Promise.all([core, ...members].map((host) => host.kill()))
    await rm(folder, { recursive: true, force: true })
  }
}

console.log('The longest waits at a survivor, in ms. In brackets: the longest before the fault, in the same run.')
for (const [signal, targetMs] of Object.entries(targetsMs) as [keyof typeof targetsMs, number][]) {
  for (const places of minorities) {
    const { calm, struck } = await trial(places, signal)
    const ordered = `until ordered ${struck.orderedMs.toFixed(0)} (${calm.orderedMs.toFixed(0)})`
    const local = `local commit ${struck.localMs.toFixed(1)} (${calm.localMs.toFixed(1)})`
    console.log(
      `${signal} of ${places.join(' and ')}: ${ordered}, ${(struck.orderedMs / targetMs).toFixed(2)} of the target; ${local}`,
    )
    if (struck.orderedMs >= targetMs) process.exitCode = 1
  }
}
