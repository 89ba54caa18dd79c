import assert from 'node:assert/strict'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { serve } from '../harness/process.ts'
import { inTurn, sum, timed, times, Watch } from '../harness/tools.ts'
import type { Client, OpenRoom } from '../systems/room.ts'

const systems = {
  'Colony, in a group': async (options) => (await import('../systems/colony-room.ts')).openColonyRoom(options, true),
  'Colony, through a core': async (options) =>
    (await import('../systems/colony-room.ts')).openColonyRoom(options, false),
  'Yjs with Hocuspocus': async (options) => (await import('../systems/yjs-room.ts')).openHocuspocusRoom(options),
  'Yjs in a mesh': async (options) => (await import('../systems/yjs-room.ts')).openMeshRoom(options),
  'automerge-repo': async (options) => (await import('../systems/automerge-room.ts')).openAutomergeRoom(options),
} satisfies Record<string, OpenRoom>

export type System = keyof typeof systems

/** How many posts each client may have that have not reached all. */
const windowPosts = 100
/** Lets what one post has set off end before the next. */
const gapMs = 15

const watch = new Watch()
let clients: Client[]
let shown: number[]
let posted: number[]

const textOf = (author: number, number: number): string =>
  `Post ${number} of ${author}, about as long as a line of chat is`
const everywhere = (): number => Math.min(...shown)
const allDelivered = (): Promise<void> => watch.until(() => everywhere() >= sum(posted))

function post(author: number): unknown {
  const number = posted[author] as number
  posted[author] = number + 1
  return clients[author]?.post({ author, number, text: textOf(author, number) })
}

const commands = {
  async open(system: System, size: number, roundTripMs: number) {
    shown = times(size, () => 0)
    posted = times(size, () => 0)
    const onCount = (client: number, count: number): void => {
      shown[client] = count
      watch.changed()
    }
    clients = await systems[system]({ size, roundTripMs, onCount })
  },

  /** The clients take turns. Resolves to the time in which each post reached all. */
  latencies: (count: number) =>
    inTurn(count, async (index) => {
      await sleep(gapMs)
      return timed(() => Promise.all([post(index % clients.length), allDelivered()]))
    }),

  /** Each client posts up to `perTurn` times in each turn of the event loop. Resolves to posts per second. */
  async rate(forMs: number, perTurn: number) {
    const hasRoom = (): boolean => sum(posted) - everywhere() < windowPosts * clients.length
    const [before, endMs] = [sum(posted), performance.now() + forMs]
    const loop = async (_: Client, author: number): Promise<void> => {
      for (; performance.now() < endMs; await nextTurn()) {
        for (let left = perTurn; left > 0 && hasRoom(); left--) await post(author)
        await watch.until(hasRoom)
      }
    }
    const tookMs = await timed(() => Promise.all(clients.map(loop)).then(allDelivered))
    return (1000 * (sum(posted) - before)) / tookMs
  },

  async postOffline(count: number) {
    await Promise.all(clients.map((client) => client.goOffline()))
    await sleep(200)
    for (const author of clients.keys()) for (let left = count; left > 0; left--) await post(author)
    await sleep(200)
    assert.deepEqual(shown, posted)
  },

  resynchronise: () => timed(() => Promise.all([...clients.map((client) => client.goOnline()), allDelivered()])),

  /** All show the same posts in one order: each that was made, once, and each author's in the order written. */
  async check() {
    const [first = [], ...others] = await Promise.all(clients.map((client) => client.posts()))
    const next = posted.map(() => 0)
    for (const { author, number, text } of first) {
      assert.deepEqual([number, text], [next[author], textOf(author, number)])
      next[author] = number + 1
    }
    assert.deepEqual(next, posted)
    for (const posts of others) assert.ok(JSON.stringify(posts) === JSON.stringify(first), 'two clients disagree')
  },
}

export type Commands = typeof commands
serve(commands)
