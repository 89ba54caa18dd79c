import type { ReactNode } from 'react'
import type { ServerEntry } from '../../config.ts'
import type { Place } from '../ui/place.ts'
import { Action } from './action.tsx'
import { type HostState, setRunning } from './host.ts'
import type { ServerReport } from './reports.ts'
import { type Column, VectorRow } from './vector-row.tsx'

interface Props {
  readonly place: Place
  readonly server: ServerEntry
  readonly host: HostState
  readonly columns: readonly Column[]
  readonly onProblem: (message: string | undefined) => void
}

function stateOf({ kind }: ServerEntry, report: ServerReport | undefined): [tone: string, words: string] {
  if (report === undefined) return ['unknown', 'Unknown']
  if (!report.isRunning) return ['down', 'Stopped']
  if (report.isShort) return ['weak', 'Alone']
  if (kind === 'core') return ['up', 'Running']
  return report.links.length > 0 ? ['up', `On ${report.links.join(', ')}`] : ['weak', 'Cut off']
}

export function ServerCard({ place, server, host, columns, onProblem }: Props): ReactNode {
  const { name, kind } = server
  const report = host.isDown ? undefined : host.report?.servers.find((one) => one.name === name)
  const running = report?.isRunning ? report : undefined
  const isStopped = report?.isRunning === false
  const [tone, words] = stateOf(server, report)
  const verb = isStopped ? 'Start' : 'Stop'
  return (
    <section className={`net-card net-server ${kind} ${tone}`} data-spot={name} data-core={name} aria-label={name}>
      <header>
        <h3>{name}</h3>
        <span className={`net-state ${tone}`}>{words}</span>
      </header>
      <VectorRow label={kind === 'core' ? 'Holds' : 'Base'} vector={running?.vector} columns={columns} />
      {kind === 'core' && <VectorRow label="Stable" vector={running?.stable} columns={columns} />}
      <div className="net-actions">
        <Action
          name={`Migrate to ${name}`}
          run={() => place.migrate(name)}
          isDisabled={place.isOffline || isStopped}
          onProblem={onProblem}
        >
          Migrate
        </Action>
        {place.config.isLocal && (
          <Action
            name={`${verb} ${name}`}
            run={() => setRunning(name, isStopped)}
            isDisabled={report === undefined}
            onProblem={onProblem}
          >
            {verb}
          </Action>
        )}
      </div>
    </section>
  )
}
