import { NetworkError } from '../src/base/errors.ts'
import type { Core } from '../src/server/index.ts'
import { rethrowUnnamed } from './app/named-errors.ts'
import { assign } from './app/rights.ts'
import type { Event } from './checker/history.ts'
import type { Cluster } from './cluster.ts'
import { ClientHost, type CoreHost, type Host, NodeHost } from './hosts.ts'
import type { Fault } from './plan.ts'

/** Inflicts a plan's faults. One that does not apply, such as a crash of a host that is down, is skipped. */
export class Nemesis {
  readonly #cluster: Cluster
  /** The faults that have yet to be undone. */
  readonly #spells = new Set<Promise<void>>()
  #isOver = false
  #hasRevoked = false
  #hasLostCore = false

  constructor(cluster: Cluster) {
    this.#cluster = cluster
  }

  inflict(name: string, fault: Fault): void {
    const host = this.#cluster.host(name)
    if (host.program === undefined) return
    host.record({ type: 'note', text: `<< ${spell(fault)}` })
    this.#track(this.#inflict(host, fault))
  }

  /** Resolves once every fault has run its course. */
  async relent(): Promise<void> {
    const { scheduler, wire } = this.#cluster
    this.#isOver = true
    while (this.#spells.size > 0) await Promise.all(this.#spells)
    await scheduler.sleep(wire.calmAtMs - scheduler.nowMs)
  }

  #track(work: Promise<void>): void {
    const spell: Promise<void> = work.then(() => void this.#spells.delete(spell))
    this.#spells.add(spell)
  }

  async #inflict(host: Host, fault: Fault): Promise<void> {
    const { wire, scheduler, nodes } = this.#cluster
    const { name, machine, program } = host
    switch (fault.kind) {
      case 'crash':
        if (fault.moves) machine.move()
        return this.#crash(host, fault.forMs, fault.losesPower)
      case 'restart':
        await host.close()
        return this.#startAfter(host, fault.forMs)
      case 'fillDisk':
        machine.drive.isFull = true
        host.record({ type: 'diskFault' })
        await scheduler.sleep(fault.forMs)
        return host.program === program ? this.#crash(host, 0, false) : undefined
      case 'partition': {
        const side = new Set([name, ...fault.with])
        const isBlocked = (from: string): boolean => fault.way === 'both' || side.has(from) === (fault.way === 'out')
        return wire.block(fault.forMs, (from, to) => side.has(from) !== side.has(to) && isBlocked(from))
      }
      case 'sever':
        return wire.block(
          fault.forMs,
          (...ends) => ends.includes(name) && ends.includes(fault.from) && name !== fault.from,
        )
      case 'loseAcks':
        wire.block(fault.forMs, (from, to) => to === name && !nodes.some((node) => node.name === from))
        await scheduler.sleep(fault.forMs - 1)
        return cut(host)
      case 'delay':
        return wire.delay(fault.forMs, fault.byMs, (...ends) => ends.includes(name))
      case 'throttle':
        return wire.throttle(fault.forMs, fault.bytesPerMs, (...ends) => ends.includes(name))
      case 'lose':
        return wire.lose(fault.forMs, `${wire.dice.below(2 ** 30)}`, fault.rate)
      case 'repeat':
        return wire.repeat(fault.forMs)
      case 'ambush':
        return wire.ambush(fault.forMs)
      case 'cut':
        return cut(host)
      case 'silence':
        for (const link of machine.links) link.silence()
        return
      case 'skew':
        machine.skewMs = fault.byMs
        return
      case 'loseCore':
        if (this.#hasLostCore) return
        this.#hasLostCore = true
        host.record({ type: 'coreLost' })
        return host.kill('destroyed', true)
      case 'addCore':
        return this.#addCore(host as ClientHost)
      case 'destroy':
        return host.kill('destroyed', true)
      case 'destroyOnceAccepted':
        return this.#destroyOnceAccepted(host)
      default:
        return host instanceof ClientHost ? this.#steer(host, fault) : undefined
    }
  }

  /** The faults that are calls of the public API. */
  async #steer(host: ClientHost, fault: Fault): Promise<void> {
    const cluster = this.#cluster
    const { group } = host.seat
    if (fault.kind === 'migrate') host.migrate(fault.to)
    if (fault.kind === 'join' || fault.kind === 'leave') host.seat.move(fault.kind === 'join' ? fault.group : undefined)
    if (fault.kind === 'migrateGroup') group?.migrate(cluster.addressesOf(fault.to)).catch(rethrowUnnamed)
    if (fault.kind === 'pause') {
      group?.pauseUpdates().catch(rethrowUnnamed)
      await cluster.scheduler.sleep(fault.forMs)
      host.seat.group?.resumeUpdates().catch(rethrowUnnamed)
    }
    if (!(host instanceof NodeHost)) return
    if (fault.kind === 'disconnect') {
      host.program?.disconnect().catch(rethrowUnnamed)
      await cluster.scheduler.sleep(fault.forMs)
      host.migrate(host.connect)
    }
    const guest = cluster.nodes.find(({ part }) => part === 'guest')
    if (fault.kind === 'revoke' && guest && !this.#hasRevoked) {
      this.#hasRevoked = true
      host.actor?.administer({ revokes: guest.name }, (bucket) => bucket.revoke(guest.identity))
    }
    if (fault.kind === 'assign') {
      const { to, gives } = fault
      const { deputy, footing } = cluster.topology
      const { identity } = cluster.host(to) as NodeHost
      const rights = { of: to, writer: 'temp', gives, isFinal: !gives && ![to, host.name].includes(deputy as string) }
      host.actor?.administer({ rights }, (bucket) => assign(bucket, identity, to === deputy ? 'owner' : footing, gives))
    }
  }

  /** Starts the spare core, in place of one that was lost if there is one, and sends `client` there first. */
  async #addCore(client: ClientHost): Promise<void> {
    const { cores, scheduler } = this.#cluster
    const spare = cores.at(-1) as CoreHost
    const others = cores.slice(0, -1)
    const insist = async (core: CoreHost, act: (program: Core) => Promise<void>): Promise<void> => {
      // A core that crashes meanwhile never answers.
      const attempt = (): Promise<unknown> =>
        Promise.race([core.program && act(core.program).then(() => true, rethrowUnnamed), scheduler.sleep(500)])
      while (!core.isGone && !(await attempt())) await scheduler.sleep(200)
    }
    spare.isGone = false
    await spare.start()
    client.migrate([spare.name, ...client.connect])
    const introduce = async (core: CoreHost): Promise<void> => {
      await insist(core, (program) => program.addPeer([spare.machine.address]))
      if (!core.isGone) await insist(spare, (program) => program.addPeer([core.machine.address]))
      for (const { machine } of others.filter(({ isGone }) => isGone)) {
        await insist(core, (program) => program.removePeer([machine.address]))
      }
    }
    await Promise.all(others.map(introduce))
  }

  /** The author goes for good and every core loses power, so only what a core had on its disk is left. */
  #destroyOnceAccepted(host: Host): void {
    const { watchers, scheduler, cores } = this.#cluster
    const strike = (): void => {
      if (this.#isOver || host.program === undefined) return
      host.kill('destroyed', true)
      for (const core of cores) if (core.program) this.#track(this.#crash(core, 100, false))
    }
    const watch = (event: Event): void => {
      if (event.node !== host.name || event.type !== 'stage' || event.stage !== 'accepted') return
      watchers.delete(watch)
      scheduler.after(0, strike)
    }
    watchers.add(watch)
  }

  #crash(host: Host, forMs: number, losesPower: boolean): Promise<void> {
    host.kill('crashed', losesPower)
    return this.#startAfter(host, forMs)
  }

  async #startAfter(host: Host, delayMs: number): Promise<void> {
    await this.#cluster.scheduler.sleep(delayMs)
    await host.start()
    host.record({ type: 'note', text: 'is started again' })
  }
}

function cut({ machine }: Host): void {
  for (const link of machine.links.flatMap((own) => [own, own.other])) link?.abort(new NetworkError('connection reset'))
}

function spell({ kind, ...details }: Fault): string {
  return [kind, ...Object.entries(details).map(([key, value]) => `${key}=${value}`)].join(' ')
}
