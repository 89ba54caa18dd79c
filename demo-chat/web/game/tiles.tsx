import { type CSSProperties, type KeyboardEvent, type ReactNode, useState } from 'react'
import { hueOf } from '../ui/colour.ts'
import type { Place } from '../ui/place.ts'
import { type Board, columns, tileCount } from './board.ts'

interface TilesProps {
  readonly place: Place
  readonly board: Board
  readonly pending: ReadonlySet<number>
  /** Undefined while no tile can be claimed. */
  readonly onClaim: ((tile: number) => void) | undefined
}

/** The board is one stop for Tab, and the arrows move within it. */
export function Tiles({ place, board, pending, onClaim }: TilesProps): ReactNode {
  const [focused, setFocused] = useState(0)

  function onKeyDown(event: KeyboardEvent<HTMLElement>, tile: number): void {
    const next = event.altKey || event.metaKey ? undefined : neighbourOf(tile, event.key)
    if (next === undefined) return
    event.preventDefault()
    event.currentTarget.parentElement?.querySelectorAll('button')[next]?.focus()
  }

  return (
    <fieldset className="game-tiles" aria-label="Board" style={{ '--columns': columns } as CSSProperties}>
      {board.owners.map((owner, tile) => (
        <button
          // biome-ignore lint/suspicious/noArrayIndexKey: a tile is its place
          key={tile}
          type="button"
          className="game-tile"
          aria-label={`Tile ${tile + 1}, ${owner === undefined ? 'free' : place.nameOf(owner)}`}
          // A button that is `disabled` would lose the focus, and the arrows with it.
          aria-disabled={owner !== undefined || onClaim === undefined}
          aria-busy={pending.has(tile)}
          tabIndex={tile === focused ? 0 : -1}
          onFocus={() => setFocused(tile)}
          onKeyDown={(event) => onKeyDown(event, tile)}
          onClick={() => owner === undefined && onClaim?.(tile)}
        >
          {owner === undefined ? tile + 1 : <Token place={place} player={owner} />}
        </button>
      ))}
    </fieldset>
  )
}

/** A player's letters on their colour. This user's own is round. */
export function Token({ place, player }: { place: Place; player: string }): ReactNode {
  const name = place.nameOf(player)
  const letters = [...new Intl.Segmenter().segment(name.trim())].slice(0, 2).map(({ segment }) => segment)
  return (
    <span
      className={player === place.node.id ? 'game-token own' : 'game-token'}
      style={{ '--hue': hueOf(player) } as CSSProperties}
      title={name}
      aria-hidden
    >
      {letters.join('')}
    </span>
  )
}

function neighbourOf(tile: number, key: string): number | undefined {
  const first = tile - (tile % columns)
  const last = first + columns - 1
  return {
    ArrowLeft: Math.max(tile - 1, first),
    ArrowRight: Math.min(tile + 1, last),
    ArrowUp: tile < columns ? tile : tile - columns,
    ArrowDown: tile + columns < tileCount ? tile + columns : tile,
    Home: first,
    End: last,
  }[key]
}
