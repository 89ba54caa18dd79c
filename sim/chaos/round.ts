import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { abortable } from '../../src/base/async.ts'
import { messageOf } from '../../src/base/errors.ts'
import { openDisk } from '../../src/platform/node-disk.ts'
import { openDatabase } from '../../src/platform/node-postgres.ts'
import { holdsPlaintext } from '../app/objects.ts'
import { Dice } from '../base/dice.ts'
import type { Event } from '../checker/history.ts'
import { Fleet } from './fleet.ts'
import { Havoc } from './havoc.ts'
import type { TemporaryPostgres } from './postgres.ts'

/** Far longer than any time-out, back-off and eviction together. */
const patienceMs = 90_000
const quietMs = 2000
/** What the pings on a host's links to servers take in that time, with room to spare. */
const quietBytes = 2000

interface Round {
  readonly history: readonly Event[]
  readonly faults: Readonly<Record<string, number>>
}

/** Runs a fresh fleet under load and faults for `forMs`, lets it heal, and gathers what its applications saw. */
export async function playRound(
  seed: number,
  forMs: number,
  signal: AbortSignal,
  postgres?: TemporaryPostgres,
): Promise<Round> {
  const database = await postgres?.createDatabase()
  const dir = await mkdtemp(join(tmpdir(), 'colony-chaos-'))
  const fleet = new Fleet(dir, seed, database)
  const havoc = new Havoc(fleet, new Dice(`havoc ${seed}`), postgres)
  const story = async (): Promise<void> => {
    await fleet.setUp()
    await Promise.all(fleet.nodes.map((node) => node.ask('work', true)))
    await havoc.wreak(forMs)
    await Promise.all(fleet.nodes.map((node) => node.ask('work', false)))
    if (await fleet.replaceDesertedGroup()) havoc.counts['deserted group'] = 1
    await heal(fleet)
  }
  try {
    const overdue = sleep(forMs + 4 * patienceMs, undefined, { ref: false }).then(() => {
      throw new Error('the round did not end in time')
    })
    await abortable(Promise.race([story(), fleet.crashed.promise, overdue]), signal)
      .catch((error: unknown) => fleet.record(fleet.border, { type: 'stuck', what: messageOf(error) }))
      .finally(() => fleet.close())
    signal.throwIfAborted()
    // A round that broke off may have left it stopped.
    await postgres?.start()
    await searchDisks(fleet)
  } finally {
    await rm(dir, { recursive: true, force: true })
  }
  return { history: merge([fleet.events, ...fleet.nodes.map(({ events }) => events)]), faults: havoc.counts }
}

async function heal(fleet: Fleet): Promise<void> {
  const { hosts, nodes, members, servers, cores, border } = fleet
  const peers = servers.map(({ report }) => report.peer)
  const bytes = (): Promise<number[]> => Promise.all(hosts.map((host) => host.ask('bytesWith', peers)))
  const isSettled = async (): Promise<boolean> => {
    if ((await Promise.all(members.map((member) => fleet.seat(member)))).includes(false)) return false
    const digests = await Promise.all(nodes.map((node) => node.ask('digest')))
    const reports = await Promise.all(hosts.map((host) => host.ask('report')))
    if (digests.some((digest) => !digest || digest !== digests[0]) || reports.some(({ tail }) => tail > 0)) return false
    // Clients would get by on the other cores, so one that never came back would go unnoticed.
    const held = cores.map((core) => reports[hosts.indexOf(core)]?.stamps)
    if (reports.some(({ hasFailed }) => hasFailed) || held.some((one) => !isDeepStrictEqual(one, held[0]))) return false
    const before = await bytes()
    await sleep(quietMs)
    return (await bytes()).every((count, host) => count - (before[host] as number) <= quietBytes)
  }
  fleet.record(border, { type: 'note', text: 'all faults are over' })
  await eventually(fleet, 'it never came to rest', isSettled)
  await Promise.all(nodes.map((node) => node.ask('settle')))
  fleet.record(border, { type: 'settled', tail: (await border.ask('report')).tail })
  for (const member of members) {
    await eventually(fleet, `${member.name} cannot commit in its group`, async () => !!(await member.ask('probe')))
  }
}

async function eventually({ hosts }: Fleet, failure: string, holds: () => Promise<boolean>): Promise<void> {
  for (const deadlineMs = Date.now() + patienceMs; Date.now() < deadlineMs; await sleep(250)) {
    if (await holds()) return
  }
  const statuses = hosts.map(async (host) => `\n  ${host.name} ${JSON.stringify((await host.ask('report')).status)}`)
  throw new Error(failure + (await Promise.all(statuses)).join(''))
}

async function searchDisks(fleet: Fleet): Promise<void> {
  for (const host of fleet.hosts) {
    const { store } = host.setup
    const disk = await ('dir' in store ? openDisk(store.dir) : openDatabase(store.database))
    const records = await disk.scan({ after: '', through: '~' }).finally(() => disk.close())
    if (records.some(([key, value]) => holdsPlaintext(Buffer.from(key)) || holdsPlaintext(value))) {
      fleet.record(host, { type: 'exposed', where: `${host.name}'s disk` })
    }
  }
}

/** By time, for the reader. Each list keeps its order even if the clock stepped back. */
function merge(lists: readonly (readonly Event[])[]): Event[] {
  const steadied = lists.flatMap((events) => {
    let atMs = 0
    return events.map((event) => {
      atMs = Math.max(atMs, event.atMs)
      return { ...event, atMs }
    })
  })
  return steadied.sort((a, b) => a.atMs - b.atMs)
}
