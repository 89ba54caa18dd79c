import type { Border, BorderStatus, Core, CoreStatus } from '../../src/server/index.ts'

interface Common {
  /** A degraded server serves, but not all that it should. */
  readonly health: 'ok' | 'degraded' | 'failed'
  readonly problems: readonly string[]
  readonly identity: string
  readonly addresses: readonly string[]
  /** How many cores can hold a new transaction now, up to `k`. */
  readonly effectiveK: number
}

export interface CoreReport extends Common, Omit<CoreStatus, 'error'> {
  readonly role: 'core'
  readonly id: string
  /** How many of its entries are not known to be on `k` cores. */
  readonly unstable: number
}

export interface BorderReport extends Common, Omit<BorderStatus, 'error'> {
  readonly role: 'border'
}

/** What `colony status --json` prints. */
export type Report = CoreReport | BorderReport

function total(vector: Readonly<Record<string, number>>): number {
  return Object.values(vector).reduce((sum, count) => sum + count, 0)
}

function healthOf(error: Error | undefined, problems: readonly string[]): Pick<Common, 'health' | 'problems'> {
  if (error) return { health: 'failed', problems: [error.message] }
  return { health: problems.length > 0 ? 'degraded' : 'ok', problems }
}

function shortage(k: number, reachableCores: number): string[] {
  return reachableCores < k
    ? [`${reachableCores} of the ${k} cores that K needs can be reached, so nothing becomes stable.`]
    : []
}

export function reportOnCore({ id, identity, addresses, status: { error, ...status } }: Core): CoreReport {
  const { k, reachableCores, peers, vector, stable } = status
  const lost = peers.filter(({ connected }) => !connected).map(({ address }) => `The peer ${address} is not connected.`)
  return {
    role: 'core',
    ...healthOf(error, [...shortage(k, reachableCores), ...lost]),
    id,
    identity,
    addresses,
    effectiveK: Math.min(k, reachableCores),
    unstable: Math.max(0, total(vector) - total(stable)),
    ...status,
  }
}

export function reportOnBorder({ identity, addresses, status: { error, ...status } }: Border): BorderReport {
  const { state, k = 1, reachableCores = 0, isOverQuota } = status
  const problems =
    state === 'connected' ? shortage(k, reachableCores) : ["It has no server, so its clients' work waits here."]
  if (isOverQuota) problems.push("It is over its quota at its server, so its clients' work waits here.")
  return {
    role: 'border',
    ...healthOf(error, problems),
    identity,
    addresses,
    effectiveK: Math.min(k, reachableCores),
    ...status,
  }
}
