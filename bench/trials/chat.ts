import assert from 'node:assert/strict'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { Commit } from 'colony-edge'
import { serve } from '../harness/process.ts'
import { inTurn, poll, seeded, sum, timed, times } from '../harness/tools.ts'
import { type Action, act, type Seen } from '../hosts/chat-action.ts'
import { type CoreProcess, formGroup, patience, share, startCore, startNodes, type User } from '../systems/cluster.ts'
import { addressAt } from '../systems/distance.ts'

export type Mode = 'no cache' | 'cache' | 'groups'

interface Shape {
  readonly workspaces: number
  readonly users: number
  readonly channels: number
  /** Per workspace, in each run. */
  readonly actions: number
}

/** The response times of a run, apart from and with the actions that need a server in every mode. */
export interface Run {
  readonly nearMs: number[]
  readonly allMs: number[]
  readonly perSecond: number
}

interface Step {
  readonly action: Action
  readonly isFar: boolean
}

const roundTripMs = 50
const below = seeded(2021)
/** How many messages each place of each workspace has been given. */
const written = new Map<string, number>()
let mode: Mode
let shape: Shape
let core: CoreProcess
let teams: [User, ...User[]][]
let threads = 0

function note({ bucketId, place, post }: Action): void {
  if (post !== undefined) written.set(bucketId + place, (written.get(bucketId + place) ?? 0) + 1)
}

async function atEdge({ node }: User, action: Action): Promise<Commit<Seen>> {
  note(action)
  return node.transact((tx) => act(tx, action, node), patience)
}

/** With no cache, a write is done once the core has it. */
async function atCore({ node }: User, action: Action): Promise<Commit<Seen>> {
  note(action)
  const commit = await node.call<Seen>('act', action, { on: core.identity })
  await commit.until('accepted')
  return commit
}

/**
 * A fifth of the users make four fifths of the actions, of which a tenth post. A tenth open a thread that the user has
 * not seen, and a neighbour has seen half of those. These are the thesis's hit rates of 90% and 95%.
 */
async function plan(team: readonly User[], isOffline: boolean): Promise<Step[][]> {
  const steps = team.map((): Step[] => [])
  const bucketId = (team[0] as User).bucket.id
  const heavy = Math.max(1, Math.round(team.length / 5))
  const seen: Promise<unknown>[] = []
  for (let index = 0; index < shape.actions; index++) {
    const user = below(5) > 0 ? below(heavy) : heavy + below(team.length - heavy)
    const [isThread, isFar] = [index % 10 === 0, index % 20 === 0]
    const place = isThread ? `thread ${++threads}` : `channel ${below(shape.channels)}`
    const post = below(10) === 0 ? `Message ${index}, about as long as a line of chat is` : undefined
    if (isThread && !isFar) {
      const first = atEdge(team[(user + 1) % team.length] as User, { bucketId, place, post: 'The first message' })
      seen.push(first.then((commit) => commit.until('stable')))
    }
    if (!(isFar && isOffline)) steps[user]?.push({ action: { bucketId, place, ...(post && { post }) }, isFar })
  }
  await Promise.all(seen)
  return steps
}

const commands = {
  async open(chosen: Mode, given: Shape) {
    ;[mode, shape, core] = [chosen, given, await startCore()]
    const connect = [await addressAt(core.address, roundTripMs)]
    teams = await inTurn(shape.workspaces, async () => {
      const nodes = await startNodes(shape.users, connect)
      const team = await share(nodes)
      const [{ bucket }] = team
      if (mode === 'no cache') await (await bucket.grant(core.identity, 'read')).until('stable')
      const warm = (user: User): Promise<unknown>[] =>
        times(shape.channels, (index) => atEdge(user, { bucketId: bucket.id, place: `channel ${index}` }))
      if (mode !== 'no cache') await Promise.all(team.flatMap(warm))
      if (mode === 'groups') await formGroup(nodes)
      return team
    })
  },

  /** Each user's actions are spread over `overMs`, or follow each other at once if that is 0. */
  async run(overMs: number, isOffline = false): Promise<Run> {
    const plans = (await Promise.all(teams.map((team) => plan(team, isOffline)))).flat()
    const users = teams.flat()
    if (isOffline) await core.kill()
    const run = { nearMs: [] as number[], allMs: [] as number[] }
    const play = async (steps: Step[], place: number): Promise<void> => {
      for (const { action, isFar } of steps) {
        await (overMs > 0 ? sleep(below((2 * overMs) / steps.length) | 0) : nextTurn())
        const tookMs = await timed(async () => {
          const { value } = await (mode === 'no cache' ? atCore : atEdge)(users[place] as User, action)
          assert.equal(value.length, value.count)
        })
        run.allMs.push(tookMs)
        if (!isFar) run.nearMs.push(tookMs)
      }
    }
    const tookMs = await timed(() => Promise.all(plans.map(play)))
    return { ...run, perSecond: (1000 * sum(plans.map(({ length }) => length))) / tookMs }
  },

  /** Every user finds every message of every channel. */
  async check() {
    for (const user of teams.flat()) {
      const bucketId = user.bucket.id
      const hasAll = async (place: string): Promise<boolean> =>
        (await atEdge(user, { bucketId, place })).value.length === (written.get(bucketId + place) ?? 0)
      const channels = times(shape.channels, (index) => `channel ${index}`)
      await poll('all messages arrived', async () => (await Promise.all(channels.map(hasAll))).every(Boolean))
    }
  },
}

export type Commands = typeof commands
serve(commands)
