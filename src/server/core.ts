import { InvalidArgumentError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import type { Environment } from '../platform/environment.ts'
import { Life, own } from '../platform/life.ts'
import { CoreSource } from './core-source.ts'
import { Ledger } from './ledger.ts'
import type { PeerStatus } from './replication.ts'
import { Stabiliser } from './stabiliser.ts'

export interface CoreStatus {
  readonly k: number
  /** This core and the peers that it is connected to. With fewer than `k`, nothing becomes stable. */
  readonly reachableCores: number
  readonly peers: readonly PeerStatus[]
  readonly clients: number
  /** Per core ID, how many of its stamps are on this core's disk. */
  readonly vector: Readonly<Record<string, number>>
  /** Per core ID, how many of its stamps are known to be on `k` disks. */
  readonly stable: Readonly<Record<string, number>>
  /** Set once the store has failed. The core then serves nobody until it is restarted. */
  readonly error?: Error
}

/** A server that stamps transactions, stores them and replicates them to the other cores. */
export interface Core {
  /** The ID in this core's stamps. */
  readonly id: string
  readonly addresses: readonly string[]
  readonly status: CoreStatus
  /** Replicates with the core at these addresses, once that one has named this one too. It is remembered. */
  addPeer(addresses: readonly string[]): Promise<void>
  close(): Promise<void>
}

/** Runs a core in `environment`, which it releases when it closes or fails to start. */
export function openCore(environment: Environment, { k = 1 }: { readonly k?: number }): Promise<Core> {
  return own(environment, async () => {
    if (!Number.isInteger(k) || k < 1 || k > limits.maxCores) {
      throw new InvalidArgumentError(
        `k is ${quote(k)}. Give the number of cores, from 1 to ${limits.maxCores}, that must hold a transaction.`,
      )
    }
    const ledger = await Ledger.open(environment)
    const stabiliser = await Stabiliser.open(environment.store, ledger, k)
    const source = new CoreSource(environment, ledger, stabiliser, k)
    const { hub, replication } = source
    const life = new Life(environment, 'core', (cause) => source.close(cause))
    await replication.start()
    await hub.listen()
    return {
      id: ledger.id,
      addresses: environment.network.addresses,
      get status() {
        const vectors = { vector: Object.fromEntries(ledger.vector), stable: Object.fromEntries(stabiliser.vector) }
        return { ...source.cluster, peers: replication.peers, clients: hub.clients, ...vectors, ...life.status }
      },
      async addPeer(addresses) {
        life.check()
        await replication.addPeer(addresses)
      },
      close: () => life.close(),
    }
  })
}
