import type { Log } from './log.ts'
import type { Report } from './report.ts'

/** Logs what differs between two reports. A reason is given when it is new, and not at each try. */
export function logChanges(log: Log, before: Report, now: Report): void {
  if (before.role === 'core' && now.role === 'core') {
    for (const { address: peer, connected, reason } of now.peers) {
      const earlier = before.peers.find(({ address }) => address === peer)
      if (connected && !earlier?.connected) log('info', 'peer-connected', { peer })
      if (reason && earlier?.reason === undefined) log('warn', 'peer-unreachable', { peer, reason })
    }
  }
  if (before.role === 'border' && now.role === 'border') {
    if (now.server && now.server !== before.server) log('info', 'server-connected', { server: now.server })
    if (now.reason && !before.reason) log('warn', 'server-unreachable', { reason: now.reason })
  }
  const { health, problems } = now
  if (health === before.health && String(problems) === String(before.problems)) return
  log(({ ok: 'info', degraded: 'warn', failed: 'error' } as const)[health], 'health', { health, problems })
}

/** The report as if nothing had connected or gone wrong yet. */
export function blank(report: Report): Report {
  const well = { health: 'ok', problems: [] } as const
  return report.role === 'core'
    ? { ...report, ...well, peers: [] }
    : { ...report, ...well, server: undefined, reason: undefined }
}
