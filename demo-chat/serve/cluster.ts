import { join } from 'node:path'
import { StorageError } from 'colony-edge'
import { type Border, type Core, startBorder, startCore } from 'colony-edge/server'
import type { ServerEntry } from '../config.ts'
import { Failure } from '../host/failure.ts'
import type { ServerReport } from '../web/network/reports.ts'
import { Refusal } from './guards.ts'

const k = 2
const listen = ['/ip4/127.0.0.1/tcp/0/ws']
const coreNames = ['core-1', 'core-2', 'core-3']
const borderName = 'border'
const maxWaitingSwitches = 16

/** What is known of a server from its latest start. */
interface Known {
  readonly address: string
  readonly port: number
  readonly peer: string
  readonly coreId: string | undefined
}

/** The demo's three cores and its border, each of which can be stopped and started again. */
export class Cluster {
  /** In a device's order of preference. */
  readonly names: readonly string[] = [borderName, ...coreNames]
  readonly #dir: string
  readonly #known = new Map<string, Known>()
  readonly #cores = new Map<string, Core>()
  #border: Border | undefined
  #switches: Promise<unknown> = Promise.resolve()
  #waitingSwitches = 0
  #isClosed = false

  private constructor(dir: string) {
    this.#dir = dir
  }

  static async open(dir: string): Promise<Cluster> {
    const cluster = new Cluster(dir)
    try {
      for (const name of coreNames) await cluster.#startCore(name)
      await cluster.#startBorder()
      return cluster
    } catch (error) {
      await cluster.close()
      if (!(error instanceof StorageError)) throw error
      const isLocked = error.message.includes('is in use')
      throw new Failure(
        isLocked ? `${dir} is in use, probably by another demo. Stop that, or choose another --dir.` : error.message,
      )
    }
  }

  /** `prefix` is the multiaddr of the page's own WebSocket port. */
  entries(prefix: string): ServerEntry[] {
    return this.names.map((name) => ({
      name,
      kind: name === borderName ? 'border' : 'core',
      address: `${prefix}/http-path/${name}/p2p/${this.#knownOf(name).peer}`,
    }))
  }

  /** Undefined while it is stopped, when the port may be another program's. */
  portOf(name: string): number | undefined {
    return this.#running(name) && this.#knownOf(name).port
  }

  reports(): ServerReport[] {
    return this.names.map((name) => {
      const stopped = { name, coreId: this.#knownOf(name).coreId, isRunning: false, links: [], vector: {} }
      if (name === borderName && this.#border) {
        const { server, base } = this.#border.status
        return { ...stopped, isRunning: true, links: this.#namesAt([server]), vector: base }
      }
      const status = this.#cores.get(name)?.status
      if (status === undefined) return stopped
      const links = this.#namesAt(status.peers.filter(({ connected }) => connected).map(({ address }) => address))
      const { vector, stable } = status
      return { ...stopped, isRunning: true, links, vector, stable, isShort: status.reachableCores < k }
    })
  }

  /** Switches take turns, since a store must be closed before it is opened again. */
  async setRunning(name: string, isRunning: boolean): Promise<void> {
    if (this.#waitingSwitches >= maxWaitingSwitches) throw new Refusal(429, 'The servers are busy. Try again.')
    this.#waitingSwitches++
    const switched = this.#switches.then(() => {
      if (this.#isClosed || isRunning === (this.#running(name) !== undefined)) return undefined
      if (!isRunning) return this.#stop(name)
      return name === borderName ? this.#startBorder() : this.#startCore(name)
    })
    this.#switches = Promise.allSettled([switched]).then(() => this.#waitingSwitches--)
    await switched
  }

  async close(): Promise<void> {
    this.#isClosed = true
    await this.#switches
    await Promise.all(this.names.map((name) => this.#stop(name)))
  }

  async #startCore(name: string): Promise<void> {
    const core = await startCore({ dir: join(this.#dir, name), listen, k })
    const before = this.#known.get(name)?.address
    this.#note(name, core, core.id)
    this.#cores.set(name, core)
    // A core takes another port if its old one has gone, so all are told again where the others are.
    for (const other of coreNames.filter((other) => other !== name && this.#known.has(other))) {
      await core.addPeer([this.#knownOf(other).address])
      await this.#cores.get(other)?.addPeer(core.addresses)
    }
    if (before !== this.#knownOf(name).address) await this.#border?.migrate(this.#coreAddresses())
  }

  async #startBorder(): Promise<void> {
    const border = await startBorder({ dir: join(this.#dir, borderName), listen, connect: this.#coreAddresses() })
    this.#note(borderName, border, undefined)
    this.#border = border
  }

  async #stop(name: string): Promise<void> {
    const server = this.#running(name)
    this.#cores.delete(name)
    if (name === borderName) this.#border = undefined
    await server?.close()
  }

  #note(name: string, { addresses: [address = ''] }: Core | Border, coreId: string | undefined): void {
    const [, port, peer = ''] = /\/tcp\/(\d+)\/.*\/(\w+)$/.exec(address) ?? []
    this.#known.set(name, { address, port: Number(port), peer, coreId })
  }

  #running(name: string): Core | Border | undefined {
    return name === borderName ? this.#border : this.#cores.get(name)
  }

  #knownOf(name: string): Known {
    return this.#known.get(name) as Known
  }

  #coreAddresses(): string[] {
    return coreNames.map((name) => this.#knownOf(name).address)
  }

  #namesAt(addresses: readonly (string | undefined)[]): string[] {
    return coreNames.filter((name) => addresses.some((address) => address?.endsWith(this.#knownOf(name).peer)))
  }
}
