import { serve } from '../harness/process.ts'
import { inTurn, poll, times } from '../harness/tools.ts'
import { patience, share, startNodes, type User } from '../systems/cluster.ts'

const teamSize = 10
const teams: [User, ...User[]][] = []
/** What each client's subscription has last been told. */
const shown = new Map<User, number>()
let rounds = 0

const commands = {
  /** Adds clients in teams that each share a counter. They keep their stores in memory, for want of file handles. */
  async add(count: number, address: string) {
    await inTurn(count / teamSize, async () => {
      const team = await share(await startNodes(teamSize, [address], { dir: undefined, listen: [] }))
      const [{ node, bucket }] = team
      await node.update(bucket.counter('count').increment(rounds))
      for (const user of team) user.node.subscribe(user.bucket.counter('count'), (value) => shown.set(user, value))
      await Promise.all(team.map((user) => user.node.read(user.bucket.counter('count'), patience)))
      teams.push(team)
    })
  },

  /** Each team's counter is added to, and every client must be told. Resolves to how many were. */
  async checkLive() {
    rounds++
    await Promise.all(teams.map(([{ node, bucket }]) => node.update(bucket.counter('count').increment(1))))
    const expected = times(teams.length * teamSize, () => rounds).join()
    await poll('every client was told', () => [...shown.values()].join() === expected)
    return shown.size
  },
}

export type Commands = typeof commands
serve(commands)
