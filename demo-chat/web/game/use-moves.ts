import { ClosedError } from 'colony-edge'
import { ConflictError, type Group, NoMajorityError, UnknownOutcomeError } from 'colony-edge/groups'
import { useState } from 'react'
import type { Place } from '../ui/place.ts'
import { type Board, claim, startRound } from './board.ts'

interface News {
  readonly text: string
  readonly isBad: boolean
  /** The round that it holds for, if it ends with one. */
  readonly round?: number
}

interface Moves {
  /** How the latest move went. */
  readonly news: News | undefined
  /** The tiles whose claims the group has yet to decide. */
  readonly pending: ReadonlySet<number>
  claim(group: Group, board: Board, tile: number): void
  startRound(group: Group, board: Board): void
  /** Runs some other action, and reports its failure. */
  attempt(action: () => Promise<unknown>): void
}

export function useMoves({ node, bucket, nameOf }: Place): Moves {
  const [news, setNews] = useState<News>()
  const [pending, setPending] = useState<ReadonlySet<number>>(new Set())

  /** `action` resolves to what there is to say. */
  async function run(what: string, action: () => Promise<News | undefined>): Promise<void> {
    setNews(undefined)
    try {
      setNews(await action())
    } catch (error) {
      setNews(bad(explain(what, error as Error)))
      if (error instanceof UnknownOutcomeError) setNews(await outcomeOf(what, error))
    }
  }

  return {
    news,
    pending,
    async claim(group, { round }, tile) {
      if (pending.has(tile)) return
      setPending((tiles) => new Set(tiles).add(tile))
      await run(`Your claim of tile ${tile + 1}`, async () => {
        const { value: owner } = await claim(group, bucket, { round, tile, player: node.id })
        if (owner === undefined) return bad(`A new round began before your claim of tile ${tile + 1}.`)
        if (owner === node.id) return { ...good(`Tile ${tile + 1} is yours.`), round }
        return { ...bad(`${nameOf(owner)} got tile ${tile + 1} first.`), round }
      })
      setPending((tiles) => new Set([...tiles].filter((other) => other !== tile)))
    },
    startRound: (group, board) =>
      run('Your call for a new round', () =>
        startRound(group, bucket, board).then(() => good('A new round has begun.')),
      ),
    attempt: (action) => run('That', () => action().then(() => undefined)),
  }
}

function explain(what: string, error: Error): string {
  if (error instanceof ConflictError) return `${what} kept losing to other moves, and had no effect. Try again.`
  if (error instanceof NoMajorityError) return `${what} had no effect, since too few of the group could be reached.`
  if (error instanceof UnknownOutcomeError)
    return `${what} was sent, but the group has not answered. It may still count.`
  if (error instanceof ClosedError) return `${what} had no effect, since this device has left the group.`
  return `${what} failed. ${error.message}`
}

function outcomeOf(what: string, { outcome }: UnknownOutcomeError): Promise<News> {
  return outcome.then(
    (decided) => (decided === 'committed' ? good(`${what} counted after all.`) : bad(`${what} did not count.`)),
    () => bad(`${what} was undecided when this device left the group. The board will show whether it counted.`),
  )
}

function good(text: string): News {
  return { text, isBad: false }
}

function bad(text: string): News {
  return { text, isBad: true }
}
