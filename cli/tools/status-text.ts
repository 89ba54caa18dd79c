import { counted } from '../../demo-chat/host/terminal.ts'
import type { BorderReport, CoreReport, Report } from '../server/report.ts'

type Row = readonly [label: string, lines: readonly string[]]

const entries = (count: number): string => counted(count, 'entry', 'entries')

function ofCore({ id, k, effectiveK, peers, vector, stable, pruned, unstable, pruning }: CoreReport): Row[] {
  const holdups = [
    pruning.awaitedCheckpoints > 0 &&
      `waits for a keeper to checkpoint ${counted(pruning.awaitedCheckpoints, 'object')}`,
    ...pruning.awaitedPeers.map((address) => `waits for the peer ${address}`),
    pruning.retainedEntries > 0 && `keeps ${entries(pruning.retainedEntries)} for the retention period`,
  ].filter((line) => line !== false)
  return [
    ['Core ID', [id]],
    ['K', [`${k}, effectively ${effectiveK}`]],
    [
      'Peers',
      peers.flatMap(({ address, connected, lag, reason }) => [
        address,
        `  ${connected ? 'connected' : 'not connected'}${lag === undefined ? '' : `, lags by ${entries(lag)}`}${reason ? `: ${reason}` : ''}`,
      ]),
    ],
    [
      'Vectors',
      Object.entries(vector).map(
        ([core, held]) => `${core}  held ${held}, stable ${stable[core] ?? 0}, pruned ${pruned[core] ?? 0}`,
      ),
    ],
    ['Not stable', [entries(unstable)]],
    ['Pruning', holdups.length > 0 ? holdups : ['nothing holds it up']],
  ]
}

function ofBorder({ server, state, reason, k, effectiveK, base, tail, cache }: BorderReport): Row[] {
  return [
    ['Server', [server ?? `${state}${reason ? `: ${reason}` : ''}`]],
    ['K', [k === undefined ? 'unknown' : `${k}, effectively ${effectiveK}`]],
    ['Base', Object.entries(base).map(([core, position]) => `${core}  ${position}`)],
    ['Not stable', [counted(tail, 'envelope')]],
    ['Cache', [`${counted(cache.objects, 'object')}, ${counted(cache.bytes, 'byte')}`]],
  ]
}

export function linesOf(report: Report): string[] {
  const rows: Row[] = [
    ['Health', [`${report.health} (${report.role})`, ...report.problems]],
    ['Addresses', report.addresses],
    ['Clients', [report.clients.toLocaleString('en-US')]],
    ...(report.role === 'core' ? ofCore(report) : ofBorder(report)),
  ]
  return rows.flatMap(([label, lines]) =>
    (lines.length > 0 ? lines : ['none']).map((line, at) => (at === 0 ? label : '').padEnd(12) + line),
  )
}
