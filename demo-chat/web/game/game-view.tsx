import type { GroupStatus } from 'colony-edge/groups'
import { useGroupStatus, useObject } from 'colony-edge/react'
import type { ReactNode } from 'react'
import type { Place } from '../ui/place.ts'
import { type Board, boardIn, gameOf, scoresOf } from './board.ts'
import { Tiles, Token } from './tiles.tsx'
import { useMoves } from './use-moves.ts'
import './game.css'

export function GameView({ place }: { place: Place }): ReactNode {
  const { node, bucket, group, canWrite, isOffline } = place
  const game = useObject(node, gameOf(bucket))
  const status = useGroupStatus(group)
  const moves = useMoves(place)
  if (game.status !== 'ready') {
    return (
      <section className="game">
        <p className="muted" role="status">
          {game.error?.message ?? 'Waiting for the board to reach this device…'}
        </p>
      </section>
    )
  }

  const board = boardIn(game.value, group?.id)
  const news = (moves.news?.round ?? board.round) === board.round ? moves.news : undefined
  const isForeign = board.groupId !== undefined && board.groupId !== group?.id
  const obstacle = obstacleTo(place, status, isForeign)
  const canStart = canWrite && status?.hasMajority && (isForeign || board.owners.some((owner) => owner !== undefined))
  return (
    <section className="game">
      {obstacle && (
        <div className="game-obstacle">
          <p role="status">{obstacle}</p>
          {canWrite && !group && !isOffline && (
            <button type="button" className="button primary" onClick={() => moves.attempt(() => place.joinGroup())}>
              Join the group
            </button>
          )}
        </div>
      )}
      <div className="game-board">
        <Tiles
          place={place}
          board={board}
          pending={moves.pending}
          onClaim={group && !obstacle ? (tile) => moves.claim(group, board, tile) : undefined}
        />
        <p className={news?.isBad ? 'game-news bad' : 'game-news muted'} role="status">
          {news?.text ?? (obstacle ? '' : 'Claim a tile with a click, or with the arrow keys and Enter.')}
        </p>
      </div>
      <div className="game-side">
        <Scores place={place} board={board} />
        <button
          type="button"
          className="button"
          disabled={!canStart}
          onClick={() => group && moves.startRound(group, board)}
        >
          New round
        </button>
      </div>
    </section>
  )
}

function Scores({ place, board }: { place: Place; board: Board }): ReactNode {
  const scores = scoresOf(board)
  const free = board.owners.filter((owner) => owner === undefined).length
  const leaders = scores.filter(([, tiles]) => tiles === scores[0]?.[1]).map(([player]) => place.nameOf(player))
  const result = leaders.length === 1 ? `${leaders[0]} wins.` : `${new Intl.ListFormat('en').format(leaders)} draw.`
  return (
    <>
      <h2>Round {board.round}</h2>
      <p className={free > 0 ? 'muted' : 'game-result'}>
        {free > 0 ? `${free} free. Whoever claims the most tiles wins.` : result}
      </p>
      <ol className="game-scores" aria-label="Score">
        {scores.map(([player, tiles]) => (
          <li key={player}>
            <Token place={place} player={player} />
            <span className="game-name">{place.nameOf(player)}</span>
            {player === place.node.id && <span className="muted">you</span>}
            <strong>{tiles}</strong>
          </li>
        ))}
      </ol>
    </>
  )
}

/** Why this user cannot claim a tile now, if so. */
function obstacleTo(
  { canWrite, isOffline }: Place,
  status: GroupStatus | undefined,
  isForeign: boolean,
): string | undefined {
  if (!canWrite) return 'You may watch this game, but not play.'
  if (isOffline) return 'You are offline. A claim needs the group to agree, so go online to play.'
  if (status === undefined) return 'You are not in the group, which decides who gets each tile.'
  if (!status.hasMajority) {
    return `The group has no majority: ${status.reachable} of its ${status.members} members can be reached. Play resumes when more are back.`
  }
  return isForeign ? 'Another group played on this board. Start a new round to get one for yours.' : undefined
}
