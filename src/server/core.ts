import { InvalidArgumentError, quote } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { openIdentity } from '../edge/identities.ts'
import type { Environment } from '../platform/environment.ts'
import { Life, own } from '../platform/life.ts'
import { Reopener } from './core-reopener.ts'
import { type CoreSettings, CoreSource } from './core-source.ts'
import { Gate, type GateOptions } from './gate.ts'
import type { PeerStatus } from './peers.ts'
import { checkProcedures, type Procedure } from './procedures.ts'
import { type RelayOptions, startRelay } from './relay.ts'
import type { PruningStatus } from './upkeep.ts'

export interface CoreChoices extends GateOptions, RelayOptions {
  /** How many cores must hold a transaction before other devices see it. The default is 1. */
  readonly k?: number
  /** For how long earlier versions stay readable. The default is 30 days. */
  readonly retentionMs?: number
  /** What clients may run here with `node.call`, by name. */
  readonly procedures?: Readonly<Record<string, Procedure>>
}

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
  /** Per core ID, up to which of its stamps the journal has been pruned. */
  readonly pruned: Readonly<Record<string, number>>
  readonly pruning: PruningStatus
  /** Set while the store has failed, and the core serves nobody. A database is tried again; a folder needs a restart. */
  readonly error?: Error
}

/** A server that stamps transactions, stores them and replicates them to the other cores. */
export interface Core {
  /** The ID in this core's stamps. */
  readonly id: string
  /** What to grant `read` to, and to call procedures `on`. */
  readonly identity: string
  readonly addresses: readonly string[]
  readonly status: CoreStatus
  /** Replicates with the core at these addresses, once that one has named this one too. It is remembered. */
  addPeer(addresses: readonly string[]): Promise<void>
  /** Forgets the core at these addresses, so that pruning no longer waits for it. */
  removePeer(addresses: readonly string[]): Promise<void>
  close(): Promise<void>
}

/** Runs a core in `environment`, which it releases when it closes or fails to start. */
export function openCore(environment: Environment, choices: CoreChoices): Promise<Core> {
  return own(environment, async () => {
    const settings = {
      ...checkChoices(choices),
      gate: new Gate(environment, choices),
      identity: await openIdentity(environment),
    }
    await startRelay(environment, settings.gate, choices)
    const current = new Reopener(environment, settings, await CoreSource.open(environment, settings))
    const life = new Life(environment, 'core', (cause) => current.source.close(cause))
    const running = (): CoreSource => {
      life.check()
      if (current.failure) throw current.failure
      return current.source
    }
    return {
      id: current.source.ledger.id,
      identity: settings.identity.id,
      addresses: environment.network.addresses,
      get status() {
        const { source, failure } = current
        const { cluster, replication, hub, ledger, upkeep, base } = source
        const [vector, stable, pruned] = [ledger.vector, base, ledger.pruned].map(Object.fromEntries)
        const health = failure ? { error: failure } : life.status
        return {
          ...cluster,
          peers: replication.statuses,
          clients: hub.clients,
          vector,
          stable,
          pruned,
          pruning: upkeep.status,
          ...health,
        }
      },
      addPeer: async (addresses) => running().replication.peers.add(addresses),
      removePeer: async (addresses) => running().replication.peers.remove(addresses),
      close: () => life.close(() => current.stop()),
    }
  })
}

function checkChoices({
  k = 1,
  retentionMs = timing.defaultRetentionMs,
  procedures = {},
}: CoreChoices): Omit<CoreSettings, 'identity' | 'gate'> {
  if (!Number.isInteger(k) || k < 1 || k > limits.maxCores) {
    throw new InvalidArgumentError(
      `k is ${quote(k)}. Give the number of cores, from 1 to ${limits.maxCores}, that must hold a transaction.`,
    )
  }
  if (!Number.isSafeInteger(retentionMs) || retentionMs < 0) {
    throw new InvalidArgumentError(`retentionMs is ${quote(retentionMs)}. Give a whole number of milliseconds.`)
  }
  return { k, retentionMs, procedures: checkProcedures(procedures) }
}
