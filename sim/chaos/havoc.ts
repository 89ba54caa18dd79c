import { setTimeout as sleep } from 'node:timers/promises'
import type { Dice } from '../base/dice.ts'
import type { Counts } from '../checker/history.ts'
import { type Fleet, k } from './fleet.ts'
import type { StopMode, TemporaryPostgres } from './postgres.ts'
import type { Remote } from './remote.ts'
import type { Blockage } from './switchboard.ts'

const faultsAtOnce = 3
const opposite = { cut: 'cut', both: 'both', in: 'out', out: 'in' } as const

/** Inflicts faults on real processes, several at once, and audits K-stability between them. */
export class Havoc {
  /** How many faults of each kind it has inflicted. */
  readonly counts: Record<string, number> = {}
  readonly #fleet: Fleet
  readonly #dice: Dice
  readonly #postgres: TemporaryPostgres | undefined
  /** The hosts that are down, stopped or answering a request. A host has one such fault at a time. */
  readonly #busy = new Set<Remote>()
  #untilMs = 0

  constructor(fleet: Fleet, dice: Dice, postgres?: TemporaryPostgres) {
    this.#fleet = fleet
    this.#dice = dice
    this.#postgres = postgres
  }

  /** Resolves once `forMs` have passed and every fault has been undone. */
  async wreak(forMs: number): Promise<void> {
    this.#untilMs = Date.now() + forMs
    const repeat = async (act: () => Promise<void>, maxPauseMs: number): Promise<void> => {
      while (Date.now() < this.#untilMs) {
        await act()
        await sleep(this.#dice.below(maxPauseMs))
      }
    }
    const strikes = Array.from({ length: faultsAtOnce }, () => repeat(() => this.#strike(), 2000))
    await Promise.all([...strikes, repeat(() => this.#audit(), 200), this.#postgres && this.#hound(this.#postgres)])
  }

  /** Strikes the core on the database, on top of the other faults. Each kind comes once, however short the round. */
  async #hound(postgres: TemporaryPostgres): Promise<void> {
    const dice = this.#dice
    const { twins } = this.#fleet
    const onTwin = async (kind: string, act: (host: Remote) => Promise<void>): Promise<void> => {
      while (twins.every((twin) => this.#busy.has(twin))) await sleep(50)
      await this.#on(twins, `${kind} of a process on PostgreSQL`, act)
    }
    const restart = async (mode: StopMode): Promise<void> => {
      this.#note(twins[0] as Remote, `${mode} restart of PostgreSQL`, '')
      await postgres.stop(mode)
      await sleep(dice.below(1500))
      await postgres.start()
    }
    const faults = [
      () => onTwin('SIGKILL', (host) => this.#kill(host, dice.below(1500))),
      // About half outlast the time after which PostgreSQL ends the session.
      () => onTwin('SIGSTOP', (host) => stop(host, dice.between(2000, 8000))),
      () => restart('fast'),
      () => restart('immediate'),
    ]
    for (let isFirst = true; Date.now() < this.#untilMs || isFirst; isFirst = false) {
      for (const fault of dice.some(faults, faults.length)) {
        if (!isFirst && Date.now() >= this.#untilMs) return
        await sleep(dice.between(1000, 4000))
        await fault()
      }
    }
  }

  async #strike(): Promise<void> {
    const dice = this.#dice
    const { hosts, nodes, members, servers, cores } = this.#fleet
    // A few outlast the time after which a link counts as dead, or a member is voted out.
    const wishMs = dice.chance(0.12) ? dice.between(12_000, 26_000) : dice.spread(200, 6000)
    const forMs = Math.max(200, Math.min(wishMs, this.#untilMs - Date.now()))
    const roll = dice.below(100)
    if (roll < 25) return this.#on(hosts, 'SIGKILL', (host) => this.#kill(host, Math.min(forMs, 3000)))
    if (roll < 45) return this.#on(hosts, 'SIGSTOP', (host) => stop(host, forMs))
    if (roll < 82) return this.#part(dice.pick([hosts, hosts, members, cores]), forMs)
    const route = dice.some(servers, servers.length)
    if (roll < 90) return this.#on(nodes, 'migration', (node) => this.#fleet.migrate(node, route))
    const addresses = route.flatMap(({ report }) => report.addresses)
    if (roll < 95) return this.#on(members, 'group migration', (member) => member.ask('migrateGroup', addresses))
    return this.#on(members, 'leave and join', async (member) => {
      await this.#fleet.unseat(member)
      await this.#fleet.seat(member)
    })
  }

  async #on(among: readonly Remote[], kind: string, act: (host: Remote) => Promise<unknown>): Promise<void> {
    const host = this.#dice.pick(among.filter((candidate) => !this.#busy.has(candidate)))
    this.#busy.add(host)
    this.#note(host, kind, '')
    await act(host)
    this.#busy.delete(host)
  }

  async #kill(host: Remote, forMs: number): Promise<void> {
    await host.kill()
    host.events.push(host.eventOf({ type: 'stop', how: 'crashed' }))
    await sleep(forMs)
    await this.#fleet.restart(host)
  }

  async #part(among: readonly Remote[], forMs: number): Promise<void> {
    const side = this.#dice.some(among, this.#dice.between(1, Math.floor(among.length / 2)))
    const rest = among.filter((host) => !side.includes(host))
    const how = this.#dice.pick<Blockage>(['cut', 'cut', 'both', 'in', 'out'])
    const block = (hosts: readonly Remote[], from: readonly Remote[], way: Blockage): void => {
      const peers = from.map(({ report }) => report.peer)
      for (const host of hosts) if (!this.#busy.has(host)) void host.ask('block', peers, way, forMs)
    }
    const details = ` (${how}) of ${side.map(({ name }) => name)} from ${rest.map(({ name }) => name)} for ${forMs} ms`
    this.#note(side[0] as Remote, how === 'cut' ? 'cut links' : 'silent links', details)
    block(side, rest, how)
    block(rest, side, opposite[how])
    await sleep(forMs)
  }

  /** The cores are asked after the node, and only hold more as time passes. An audit that one misses is dropped. */
  async #audit(): Promise<void> {
    const { nodes, cores, sites } = this.#fleet
    const node = this.#dice.pick(nodes)
    if ([node, ...cores].some((host) => this.#busy.has(host))) return
    const audit = async (): Promise<void> => {
      const { stamps: base } = await node.ask('report')
      this.#fleet.record(node, { type: 'audit', base, k, cores: await Promise.all(sites.map(heldBy)) })
    }
    await Promise.race([audit(), sleep(1000)])
  }

  #note(host: Remote, kind: string, details: string): void {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1
    this.#fleet.record(host, { type: 'note', text: `<< ${kind}${details}` })
  }
}

/** The processes of a core have one disk, which counts once. */
async function heldBy(site: readonly Remote[]): Promise<Counts> {
  const held: Record<string, number> = {}
  for (const { stamps } of await Promise.all(site.map((host) => host.ask('report')))) {
    for (const [core, count] of Object.entries(stamps)) held[core] = Math.max(held[core] ?? 0, count)
  }
  return held
}

async function stop(host: Remote, forMs: number): Promise<void> {
  host.signal('SIGSTOP')
  await sleep(forMs)
  host.signal('SIGCONT')
}
