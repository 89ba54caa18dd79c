import type { ReactNode } from 'react'

const terms = [
  ['Vector', 'One count for each core, of the transactions that it has stamped. Devices never add an entry.'],
  ['Stable', 'Held by two cores. Only then does it show outside its own group, so losing a core loses nothing.'],
  ['Base and tail', "A device shows its base, which is stable, and its tail: its own and its group's newer work."],
  ['Sync point', "The one member that carries the group's traffic with a server. Any other can take over."],
  ['Voter', 'Up to five members vote on the order of transactions. A majority of them must be in reach.'],
  [
    'Direct and relayed',
    'Members meet through a server, and then link directly if they can. That outlives the server.',
  ],
]

export function Legend(): ReactNode {
  return (
    <dl className="net-legend">
      {terms.map(([term, meaning]) => (
        <div key={term}>
          <dt>{term}</dt>
          <dd className="muted">{meaning}</dd>
        </div>
      ))}
    </dl>
  )
}
