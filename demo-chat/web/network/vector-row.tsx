import type { ReactNode } from 'react'
import type { Vector } from './reports.ts'

/** One entry of every vector. */
export interface Column {
  readonly coreId: string
  readonly name: string
}

interface Props {
  readonly label: string
  readonly vector: Vector | undefined
  readonly columns: readonly Column[]
}

export function VectorRow({ label, vector, columns }: Props): ReactNode {
  return (
    <div className="net-vector">
      <span className="net-vector-label">{label}</span>
      <span className="net-entries">
        {columns.map(({ coreId, name }) => {
          const count = vector && (vector[coreId] ?? 0)
          return (
            // A new count is a new element, which flashes.
            <span key={`${coreId} ${count}`} className="net-entry" data-core={name} title={`Stamps of ${name}`}>
              <span className="visually-hidden">{name}: </span>
              {count ?? '–'}
            </span>
          )
        })}
      </span>
    </div>
  )
}
