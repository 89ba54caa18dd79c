import type { BorderReport, CoreReport, Report } from './report.ts'

/** A number, or numbers by the value of one label. */
type Samples = number | { readonly label: string; readonly values: Readonly<Record<string, number>> }
type Metric = readonly [name: string, help: string, samples: Samples]

function ofCore({ k, peers, vector, stable, pruned, unstable, pruning }: CoreReport): Metric[] {
  const byPeer = (measure: (peer: (typeof peers)[number]) => number | undefined): Samples => {
    const known = peers.filter((peer) => measure(peer) !== undefined)
    return { label: 'peer', values: Object.fromEntries(known.map((peer) => [peer.address, measure(peer) as number])) }
  }
  return [
    ['colony_k', 'Cores that must hold a transaction', k],
    ['colony_entries_total', 'Entries taken in, by the core that stamped them', { label: 'core', values: vector }],
    ['colony_stable_entries_total', 'Entries known to be on K cores', { label: 'core', values: stable }],
    ['colony_pruned_position', 'The stamp up to which the journal is pruned', { label: 'core', values: pruned }],
    ['colony_unstable_entries', 'Entries not known to be on K cores', unstable],
    ['colony_peer_connected', 'Whether a peer is connected', byPeer(({ connected }) => Number(connected))],
    ['colony_peer_lag_entries', 'Entries that a peer is not known to hold', byPeer(({ lag }) => lag)],
    [
      'colony_peer_holds_up_pruning',
      'Whether pruning waits for a peer',
      byPeer(({ address }) => Number(pruning.awaitedPeers.includes(address))),
    ],
    ['colony_awaited_checkpoints', 'Objects that wait for a keeper', pruning.awaitedCheckpoints],
    ['colony_retained_entries', 'Stable entries within the retention period', pruning.retainedEntries],
  ]
}

function ofBorder({ state, base, tail, cache }: BorderReport): Metric[] {
  return [
    ['colony_connected', 'Whether the border has a server', Number(state === 'connected')],
    ['colony_base_position', 'The stamp that its base has reached', { label: 'core', values: base }],
    ['colony_tail_envelopes', 'Envelopes that it holds and that are not stable', tail],
    ['colony_cache_objects', 'Cached objects', cache.objects],
    ['colony_cache_bytes', 'The size of their journals', cache.bytes],
  ]
}

/** In Prometheus's text format, version 0.0.4. */
export function metricsOf(report: Report): string {
  const { user, system } = process.cpuUsage()
  const metrics: Metric[] = [
    ['colony_serving', 'Whether its store works', Number(report.health !== 'failed')],
    ['colony_clients', 'Nodes and borders that are linked to it', report.clients],
    ['colony_reachable_cores', 'Cores that it reaches', report.reachableCores ?? 0],
    ['colony_effective_k', 'Cores that can hold a new transaction now, up to K', report.effectiveK],
    ...(report.role === 'core' ? ofCore(report) : ofBorder(report)),
    ['process_cpu_seconds_total', 'Processor time', (user + system) / 1e6],
    ['process_resident_memory_bytes', 'Resident memory', process.memoryUsage.rss()],
    ['process_start_time_seconds', 'When the process started', Math.round(performance.timeOrigin / 1000)],
  ]
  return metrics.map(format).join('')
}

function format([name, help, samples]: Metric): string {
  const escaped = (value: string): string => value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')
  const lines =
    typeof samples === 'number'
      ? [`${name} ${samples}`]
      : Object.entries(samples.values).map(([key, value]) => `${name}{${samples.label}="${escaped(key)}"} ${value}`)
  return [
    `# HELP ${name} ${help}.`,
    `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`,
    ...lines,
    '',
  ].join('\n')
}
