import { joinGroup, UnknownOutcomeError } from 'colony-edge/groups'
import { expect } from 'vitest'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'

const tiles = 1000
const tilesAtOnce = 25
const accounts = 4
const patient = { timeoutMs: 40_000 }
const range = (count) => [...Array(count).keys()]

/** What the transaction returned if it committed. An unknown outcome is waited for, as an application would. */
async function outcomeOf(group, body) {
  for (;;) {
    let value
    try {
      return (await group.transact(async (tx) => (value = await body(tx)), patient)).value
    } catch (error) {
      if (error instanceof UnknownOutcomeError && (await error.outcome) === 'committed') return value
      if (!(error instanceof UnknownOutcomeError) && error.name !== 'NoMajorityError') throw error
    }
  }
}

story(
  'eight members race for 1,000 objects and move money while members are killed and added',
  async (world) => {
    const nodes = await world.nodes(11)
    const groups = await world.gather(nodes.slice(0, 8))
    const [bucket] = await share(...nodes.slice(0, 8))
    for (const late of nodes.slice(8)) await bucket.grant(late.id, 'write')
    // A log, since a register would hide a second owner.
    const owners = (tile) => bucket.log(`tile ${tile}`)
    const account = (number) => bucket.register(`account ${number % accounts}`)
    const balances = (tx) => Promise.all(range(accounts).map(async (number) => (await tx.read(account(number))) ?? 100))
    const told = nodes.map(() => new Set())
    const asking = nodes.map(() => new Set())
    const dead = new Set()
    const totals = new Set()
    let [attempts, transfers] = [0, 0]

    const claim = async (player, tile) => {
      asking[player].add(tile)
      const hasWon = await outcomeOf(groups[player], async (tx) => {
        if ((await tx.read(owners(tile))).length > 0) return false
        attempts++
        tx.update(owners(tile).append(player))
        return true
      })
      if (dead.has(player)) return
      asking[player].delete(tile)
      if (hasWon) told[player].add(tile)
    }
    const transfer = async (player, from) => {
      await outcomeOf(groups[player], async (tx) => {
        const before = await balances(tx)
        totals.add(before.reduce((sum, balance) => sum + balance))
        const [giver, taker] = [from % accounts, (from + 1) % accounts]
        tx.update([
          account(giver).assign(before[giver] - player - 1),
          account(taker).assign(before[taker] + player + 1),
        ])
      })
      transfers++
    }
    const play = async (player) => {
      for (let first = 0; first < tiles && !dead.has(player); first += tilesAtOnce) {
        await Promise.all(range(tilesAtOnce).map((offset) => claim(player, first + offset)))
        if (first % 200 === 0) await transfer(player, player + first / 200)
      }
    }
    const enter = (player) => world.whileAlive(nodes[player], play(player))
    const churn = async () => {
      const newcomers = []
      // The creator, a second voter, and a member with no vote.
      for (const [round, victim] of [0, 3, 6].entries()) {
        await world.eventually(() => told.reduce((sum, { size }) => sum + size, 0)).toBeGreaterThan(150 + 200 * round)
        dead.add(victim)
        await world.kill(nodes[victim], round === 1 ? 'silent' : 'cut')
        groups[8 + round] = await joinGroup(nodes[8 + round], groups[1].invite, patient)
        newcomers.push(enter(8 + round))
      }
      await Promise.all(newcomers)
    }
    await Promise.all([...range(8).map(enter), churn()])

    const survivors = range(11).filter((player) => !dead.has(player))
    const boardOf = (player) =>
      outcomeOf(groups[player], async (tx) => {
        // A write puts it after all that was ordered before.
        tx.update(bucket.counter(`done ${player}`).increment(1))
        return Promise.all(range(tiles).map((tile) => tx.read(owners(tile))))
      })
    const [board, ...others] = await Promise.all(survivors.map(boardOf))
    for (const other of others) expect(other).toEqual(board)
    expect(board.map(({ length }) => length)).toEqual(Array(tiles).fill(1))
    for (const player of range(11)) {
      // A player that was killed could not be told of the tiles that it was asking for just then.
      const won = range(tiles).filter((tile) => board[tile][0] === player && !asking[player].has(tile))
      expect([...told[player]].sort((a, b) => a - b)).toEqual(won)
    }
    for (const player of survivors) expect(asking[player].size).toBe(0)
    expect(attempts, 'there must have been races').toBeGreaterThan(1.5 * tiles)

    const { value: last } = await groups[1].transact(balances)
    expect([...totals, last.reduce((sum, balance) => sum + balance)]).toEqual([400, 400])
    expect(transfers).toBeGreaterThanOrEqual(40)
  },
  { seeds: 1, timeout: 150_000 },
)
