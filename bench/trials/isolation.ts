import { setTimeout as sleep } from 'node:timers/promises'
import type { Group } from 'colony-edge/groups'
import { serve } from '../harness/process.ts'
import { inTurn, poll, timed, times } from '../harness/tools.ts'
import { formGroup, patience, rateOf, share, startCore, startNodes, type User } from '../systems/cluster.ts'

const members = 5
const loopsPerMember = 8
const expected = new Map<string, number>()
let users: User[]
let seats: Group[]

/** Reads a register and writes it one higher, which loses counts unless it is isolated. */
async function add(member: number, name: string): Promise<void> {
  const register = (users[member] as User).bucket.register<number>(name)
  await seats[member]?.transact(
    async (tx) => tx.update(register.assign(((await tx.read(register)) ?? 0) + 1)),
    patience,
  )
  expected.set(name, (expected.get(name) ?? 0) + 1)
}

const commands = {
  async open() {
    const nodes = await startNodes(members, [(await startCore()).address])
    users = await share(nodes)
    seats = await formGroup(nodes)
  },

  /** Each latency is that of a transaction alone, or of one of five that begin at once on one object. */
  async measure(conflicts: boolean, count: number, forMs: number, runs: number) {
    const round = async (index: number): Promise<number[]> => {
      await sleep(15)
      const those = conflicts ? times(members, (member) => member) : [index % members]
      return Promise.all(those.map((member) => timed(() => add(member, 'shared'))))
    }
    const latencies = (await inTurn(2 * count, round)).slice(count).flat()
    const rate = (): Promise<number> =>
      conflicts
        ? rateOf(members, forMs, (member) => add(member, 'shared'))
        : rateOf(members * loopsPerMember, forMs, (loop) => add(loop % members, `own ${loop}`))
    return { latencies, rates: await inTurn(runs, rate) }
  },

  async check() {
    for (const { node, bucket } of users) {
      for (const [name, count] of expected) {
        await poll('every transaction counted once', async () => (await node.read(bucket.register(name))) === count)
      }
    }
  },
}

export type Commands = typeof commands
serve(commands)
