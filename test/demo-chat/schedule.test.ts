import { expect, test } from 'vitest'
import { planReplay } from '../../demo-chat/replay/plan.ts'
import { play } from '../../demo-chat/replay/player.ts'
import { message } from './fixtures.ts'

const logOf = (length, isReply = () => false) =>
  Array.from({ length }, (_, index) => ({
    ...(isReply(index) ? message(index + 1, index) : message(index + 1)),
    author: `speaker ${index % 30}`,
  }))

const playAtOnce = (messages, stage) =>
  play(messages, planReplay(messages, 12), 1e6, stage, new AbortController().signal)

test('speakers are dealt evenly over the nodes', () => {
  const nodes = [...planReplay(logOf(100), 12).nodeOf.values()]
  const loads = Array.from({ length: 12 }, (_, node) => nodes.filter((other) => other === node).length)
  expect(new Set(loads)).toEqual(new Set([2, 3]))
})

test('most steps fall among the replies when only the end of a log has them', () => {
  const { steps } = planReplay(
    logOf(100, (index) => index >= 80),
    12,
  )
  const among = steps.filter(({ after }) => after >= 80).map(({ step }) => step)
  expect(among).toEqual(['offline', 'restart', 'online', 'migrate', 'changeGroup'])
})

test.each([1, 2, 7, 50])('with %i messages every step runs, and the offline group gets a message', async (length) => {
  const messages = logOf(length, (index) => index > 0)
  const { firstOffline, nodeOf } = planReplay(messages, 12)
  const events = []
  await playAtOnce(messages, {
    release: (released) => events.push(released),
    async run(step) {
      await new Promise(setImmediate)
      events.push(step)
    },
  })
  const steps = events.filter((event) => typeof event === 'string')
  expect(steps).toEqual(['kill', 'offline', 'restart', 'online', 'migrate', 'changeGroup'])
  expect(events.filter((event) => !steps.includes(event))).toEqual(messages)
  expect(events[events.indexOf('offline') + 1]).toBe(firstOffline)
  expect(nodeOf.get(firstOffline.author)).toBe(0)
})

test('a step that fails ends the play', async () => {
  const released = []
  const stage = { release: (one) => released.push(one), run: () => Promise.reject(new Error('no effect')) }
  await expect(playAtOnce(logOf(50), stage)).rejects.toThrow('no effect')
  expect(released.length).toBeLessThan(11)
})
