import type { Bucket, Commit, GrowOnlyMapReference } from 'colony-edge'
import type { Group } from 'colony-edge/groups'

export const columns = 6
export const tileCount = columns * columns

export interface Board {
  /** The group that plays on it, if one has. */
  readonly groupId: string | undefined
  readonly round: number
  /** Per tile, the identity that owns it. */
  readonly owners: readonly (string | undefined)[]
}

/** Any writer can put anything in it. */
type Stored = Readonly<Record<string, unknown>>

/**
 * A group isolates only its own transactions, so each group has a board of its own, under its ID. Two groups, or one
 * and its re-formed successor, then never hand out the same tile.
 *
 * All boards are entries of one object, since a group with no server could not open a new one.
 */
export function gameOf(bucket: Bucket): GrowOnlyMapReference<Stored> {
  return bucket.growOnlyMap('game')
}

/** This group's board, or the last one that was played on if it has none. */
export function boardIn(game: Stored, groupId: string | undefined): Board {
  const shown = [groupId, game.latest].find((id) => typeof id === 'string' && Object.hasOwn(game, id))
  return boardOf(game, shown as string | undefined)
}

/** Resolves to the tile's owner afterwards, or to undefined if `round` is over. */
export function claim(
  group: Group,
  bucket: Bucket,
  { round, tile, player }: { readonly round: number; readonly tile: number; readonly player: string },
): Promise<Commit<string | undefined>> {
  const game = gameOf(bucket)
  return group.transact(async (tx) => {
    const board = boardOf(await tx.read(game), group.id)
    if (board.round !== round) return undefined
    if (board.owners[tile] !== undefined) return board.owners[tile]
    tx.update([
      game.growOnlyMap(group.id).register(String(tile)).assign({ round, player }),
      game.register('latest').assign(group.id),
    ])
    return player
  })
}

/** Ends the round of `seen`. Several players who do so at once start one round between them. */
export function startRound(group: Group, bucket: Bucket, seen: Board): Promise<Commit<void>> {
  const game = gameOf(bucket)
  return group.transact(async (tx) => {
    const board = boardIn(await tx.read(game), group.id)
    if (board.groupId === group.id && (seen.groupId !== group.id || seen.round !== board.round)) return
    tx.update([
      game
        .growOnlyMap(group.id)
        .register('round')
        .assign(board.round + 1),
      game.register('latest').assign(group.id),
    ])
  })
}

/** Each player's number of tiles, the leader first. */
export function scoresOf({ owners }: Board): [player: string, tiles: number][] {
  const scores = new Map<string, number>()
  for (const owner of owners) if (owner !== undefined) scores.set(owner, (scores.get(owner) ?? 0) + 1)
  return [...scores].sort(([, a], [, b]) => b - a)
}

function boardOf(game: Stored, groupId: string | undefined): Board {
  const stored = (groupId === undefined ? undefined : game[groupId]) as Stored | null | undefined
  const round = Number.isSafeInteger(stored?.round) ? (stored?.round as number) : 1
  const owners = Array.from({ length: tileCount }, (_, tile) => {
    const claimed = stored?.[tile] as Stored | null | undefined
    return claimed?.round === round && typeof claimed.player === 'string' ? claimed.player : undefined
  })
  return { groupId, round, owners }
}
