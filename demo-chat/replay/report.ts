import { counted } from '../host/terminal.ts'
import type { Scan } from './secrecy.ts'
import type { Traffic } from './traffic.ts'

const percentiles = { p50: 0.5, p90: 0.9, p99: 0.99, max: 1 }

/** The nearest-rank percentiles of some times. */
export function latencyRow(label: string, timesMs: readonly number[]): string {
  const sorted = timesMs.toSorted((a, b) => a - b)
  const cells = Object.values(percentiles).map((share) => sorted[Math.ceil(share * sorted.length) - 1]?.toFixed(1))
  return row(`  ${label}`, [...cells, String(sorted.length)])
}

function row(label: string, cells: readonly (string | undefined)[]): string {
  return label.padEnd(28) + cells.map((cell = '-') => cell.padStart(9)).join('')
}

function sum<T>(items: Iterable<T>, size: (item: T) => number): number {
  return [...items].reduce((total, item) => total + size(item), 0)
}

/** What a run without violations measured. */
export function report({ posts, observers }: Traffic, playedMs: number, scans: readonly Scan[]): string[] {
  const commits = posts.map(({ startMs, committedMs }) => committedMs - startMs)
  const stables = posts.flatMap(({ startMs, stableMs }) => (stableMs === undefined ? [] : [stableMs - startMs]))
  const arrivals = [...observers].flatMap(([reader, { shownAtMs }]) =>
    posts.filter(({ device }) => device !== reader).map(({ id, startMs }) => (shownAtMs.get(id) as number) - startMs),
  )
  const total = (what: string, of: (scan: Scan) => number): string => counted(sum(scans, of), what)
  const files = total('byte', (scan) => scan.fileBytes)
  const records = `${total('record', (scan) => scan.records)} (${total('byte', (scan) => scan.recordBytes)} decoded)`
  const values = sum(observers.values(), (observer) => observer.values)
  const snapshots = sum(observers.values(), (observer) => observer.snapshots)
  const posters = counted(new Set(posts.map(({ device }) => device)).size, 'node')
  return [
    '',
    `Played ${counted(posts.length, 'message')} from ${posters} in ${(playedMs / 1000).toFixed(1)} s.`,
    row('Latency in ms', [...Object.keys(percentiles), 'samples']),
    latencyRow('local commit', commits),
    latencyRow('stable', stables),
    latencyRow('visible on another node', arrivals),
    '',
    `Transcripts: the same on ${counted(observers.size, 'node')}, with each message exactly once.`,
    `Causality: in ${counted(values, 'value')} shown, no reply came before a parent and nothing was taken back.`,
    `Atomicity: the counter matched the log's length in ${counted(snapshots, 'snapshot')}.`,
    `Secrecy: no message text or channel name on ${counted(scans.length, 'server')}, in ${files} of files and ${records}.`,
    'No violations.',
  ]
}
