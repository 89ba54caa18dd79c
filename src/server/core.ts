import { abortable, ignore } from '../base/async.ts'
import { ClosedError, InvalidArgumentError, quote } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { openIdentity } from '../edge/engine.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Environment } from '../platform/environment.ts'
import { Life, own } from '../platform/life.ts'
import { type CoreSettings, CoreSource } from './core-source.ts'
import type { PeerStatus } from './peers.ts'
import { checkProcedures, type Procedure } from './procedures.ts'

export interface CoreChoices {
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
    const settings = { ...checkChoices(choices), identity: await openIdentity(environment) }
    const stopped = new AbortController()
    let source = await CoreSource.open(environment, settings)
    const life = new Life(environment, 'core', (cause) => {
      stopped.abort(cause)
      source.close(cause)
    })
    const reopening = keepReopening(environment, settings, source, stopped.signal, (next) => {
      source = next
    })
    const running = (): CoreSource => {
      life.check()
      if (source.failure) throw source.failure
      return source
    }
    return {
      id: source.ledger.id,
      identity: settings.identity.id,
      addresses: environment.network.addresses,
      get status() {
        const { cluster, replication, hub, ledger, base, failure } = source
        const [vector, stable, pruned] = [ledger.vector, base, ledger.pruned].map(Object.fromEntries)
        const health = failure ? { error: failure } : life.status
        return {
          ...cluster,
          peers: replication.peers.statuses,
          clients: hub.clients,
          vector,
          stable,
          pruned,
          ...health,
        }
      },
      addPeer: async (addresses) => running().replication.peers.add(addresses),
      removePeer: async (addresses) => running().replication.peers.remove(addresses),
      close: () =>
        life.close(async () => {
          stopped.abort(new ClosedError('the core has stopped'))
          await reopening
        }),
    }
  })
}

function checkChoices({
  k = 1,
  retentionMs = timing.defaultRetentionMs,
  procedures = {},
}: CoreChoices): Omit<CoreSettings, 'identity'> {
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

/**
 * After a database has failed, nothing in memory can be trusted to match it, so the core starts afresh on the same
 * addresses. It resolves once `signal` has aborted and the last store that it opened is closed.
 */
async function keepReopening(
  environment: Environment,
  settings: CoreSettings,
  first: CoreSource,
  signal: AbortSignal,
  onOpen: (source: CoreSource) => void,
): Promise<void> {
  const { reopenStore, clock, random } = environment
  if (reopenStore === undefined) return
  const attempt = async (): Promise<CoreSource> => {
    const store = await reopenStore()
    return CoreSource.open({ ...environment, store }, settings).catch(async (error: unknown) => {
      await store.close()
      throw error
    })
  }
  for (let source: CoreSource | undefined = first; source; ) {
    await abortable(source.failed, signal).catch(ignore)
    await source.close(source.failure ?? signal.reason)
    await source.store.close().catch(ignore)
    source = undefined
    for (const backoff = new Backoff(random, timing.maxRetryMs / 5); !source && !signal.aborted; ) {
      await pause(clock, backoff.next(), signal)
      source = signal.aborted ? undefined : await attempt().catch(() => undefined)
    }
    if (source) onOpen(source)
  }
}
