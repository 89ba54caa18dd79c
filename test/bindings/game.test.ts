import { expect, test } from 'vitest'
import { boardIn, claim, gameOf, scoresOf, startRound } from '../../demo-chat/web/game/board.ts'
import { sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'

test('a tile has one owner per board and round, with no server and across two groups', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, connect } = await team(world, ['write', 'write', 'write'])
    for (const node of nodes) {
      await node.pin(gameOf(bucket))
      await node.disconnect()
    }
    const groups = [...(await world.gather(nodes.slice(0, 3))), ...(await world.gather(nodes.slice(3)))]
    const play = async (index, round) =>
      (await claim(groups[index], bucket, { round, tile: 7, player: nodes[index].id })).value
    const boardAt = async (index) => boardIn(await nodes[index].read(gameOf(bucket)), groups[index].id)

    const [first, second, third, apart] = await Promise.all(nodes.map((_, index) => play(index, 1)))
    for (const node of nodes) await node.migrate(connect)
    await sync(...nodes)

    expect([second, third, apart]).toEqual([first, first, nodes[3].id])
    const seen = await boardAt(0)
    expect([scoresOf(seen), scoresOf(await boardAt(3))]).toEqual([[[first, 1]], [[apart, 1]]])
    await Promise.all(groups.slice(0, 3).map((group) => startRound(group, bucket, seen)))
    expect([await play(1, 1), await play(2, 2)]).toEqual([undefined, nodes[2].id])
    await sync(...nodes)
    expect(boardIn(await nodes[3].read(gameOf(bucket)), undefined)).toMatchObject({ groupId: groups[0].id, round: 2 })
  }))

test('a board of junk reads as an empty one', () => {
  for (const junk of [null, 7, 'text', { round: 'x', 0: null, 1: { round: 1, player: {} } }]) {
    const board = boardIn({ latest: 'group', group: junk }, undefined)
    expect([board.round, scoresOf(board)]).toEqual([1, []])
  }
})
