import type { ReactNode } from 'react'
import { type Mark, stages } from '../device/marks.ts'

const meanings: Readonly<Record<Mark, string>> = {
  saving: 'not yet on this device’s disk',
  saved: 'on this device’s disk',
  ordered: 'in your peer group’s log',
  accepted: 'on one core’s disk',
  stable: 'on enough cores to last',
}

export function MarkBadge({ mark }: { readonly mark: Mark }): ReactNode {
  return (
    <span className="mark" data-mark={mark} title={`This message is ${meanings[mark]}.`}>
      <span className="mark-bars" aria-hidden>
        {stages.slice(1).map((stage, index) => (
          <i key={stage} className={index < stages.indexOf(mark) ? 'reached' : undefined} />
        ))}
      </span>
      {mark}
    </span>
  )
}

export function MarkLegend(): ReactNode {
  return (
    <dl className="mark-legend small">
      {stages.slice(1).map((mark) => (
        <div key={mark}>
          <dt>
            <MarkBadge mark={mark} />
          </dt>
          <dd className="muted">{meanings[mark]}</dd>
        </div>
      ))}
    </dl>
  )
}
