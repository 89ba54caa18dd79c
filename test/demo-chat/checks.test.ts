import { expect, onTestFinished, test } from 'vitest'
import { User } from '../../demo-chat/model/user.ts'
import { checkShown, checkTranscripts } from '../../demo-chat/replay/checks.ts'
import { latencyRow } from '../../demo-chat/replay/report.ts'
import { Traffic } from '../../demo-chat/replay/traffic.ts'
import { Watchdog } from '../../demo-chat/replay/watchdog.ts'
import { eventually, node } from '../support/cluster.ts'
import { message } from './fixtures.ts'

const [one, two, three] = [message(1), message(2), message(3, 1, 2)]

/** Nodes with no links, each with a channel of its own, followed as a replay follows them. */
async function observed(...names) {
  const devices = []
  for (const name of names) {
    const user = await User.create(await node(), name)
    devices.push({ name, node: user.node, channel: (await user.createWorkspace('w')).channel('c') })
  }
  const failures = []
  const traffic = new Traffic(devices, (error) => failures.push(error), new AbortController().signal)
  onTestFinished(() => traffic.close())
  return { devices, traffic, failures, details: () => failures.flatMap((failure) => failure.details) }
}

test.each([
  ['parents first', [two, one, three], ['1', '2'], []],
  ['a missing parent', [one, three], [], ['showed line 3 without its parent, line 2']],
  ['a parent below its reply', [one, three, two], [], ['showed line 3 above its parent, line 2']],
  ['a repeated message', [one, one], [], ['showed line 1 twice']],
  ['a message replaced by another', [two], ['1'], ['took back line 1']],
])('a shown value with %s gets the verdict it deserves', (_, shown, before, problems) => {
  expect(checkShown(shown, before)).toEqual(problems)
})

test.each([
  ['the same order', [two, one, three], []],
  ['another order', [one, two, three], ['b and a differ from position 1']],
  ['a missing message', [two, one], ['b lacks line 3', 'b and a differ from position 3']],
  ['a repeated message', [two, one, three, three], ['b has more than one copy of line 3']],
  ['an altered text', [two, one, { ...three, text: 'other' }], ['b differs from the log in line 3']],
  ['lost parents', [two, one, message(3)], ['b differs from the log in line 3']],
  ['an invented message', [two, one, three, message(4)], ['b differs from the log in line 4']],
])('a second transcript with %s gets the verdict it deserves', (_, transcript, problems) => {
  const transcripts = new Map(Object.entries({ a: [two, one, three], b: transcript }))
  expect(checkTranscripts([one, two, three], transcripts)).toEqual(problems)
})

test('a node that shows a reply without its parent is caught', async () => {
  const { devices, details } = await observed('a')
  const [{ node, channel }] = devices
  await node.update([...channel.messages.append(message(2, 1)), channel.count.increment(1)])
  await eventually(details).toEqual(['showed line 2 without its parent, line 1'])
})

test.each([
  ['log', (channel) => channel.messages.append(one), 'a counter of 0 and a log of 1'],
  ['counter', (channel) => channel.count.increment(1), 'a counter of 1 and a log of 0'],
])('a %s that changes alone is caught', async (_, change, problem) => {
  const { devices, traffic, details } = await observed('a')
  const [device] = devices
  await eventually(() => traffic.observers.get(device).snapshots).toBe(2)
  await device.node.update(change(device.channel))
  await eventually(details).toContain(`had a snapshot with ${problem}`)
})

test('a reply waits for its parents, and holds up nothing else', async () => {
  const { devices, traffic, failures } = await observed('a')
  for (const released of [three, one]) traffic.release(released, devices[0])
  await eventually(() => traffic.posts.map(({ id }) => id)).toEqual(['1'])
  traffic.release(two, devices[0])
  await eventually(() => traffic.posts.map(({ id }) => id)).toEqual(['1', '2', '3'])
  expect(failures).toEqual([])
})

test('a stall fails the run, naming what each node lacks and its status', async () => {
  const { devices, traffic } = await observed('a', 'b')
  traffic.release(one, devices[0])
  traffic.release(message(2, 1), devices[1])
  await eventually(() => traffic.shown).toBe(1)

  const failure = await new Promise((fail) => {
    const phase = { progress: () => `shown ${traffic.shown}`, diagnose: () => traffic.diagnose() }
    const watchdog = new Watchdog(phase, 100, { progress() {}, clearProgress() {} }, fail)
    onTestFinished(() => watchdog.close())
  })
  expect(failure.message).toBe('Stalled for 0.1 s at: shown 1')
  expect(failure.details).toEqual([
    expect.stringMatching(/^a awaits the stability of line 1: .*"state":"disconnected"/),
    expect.stringMatching(/^b lacks line 1; has yet to post line 2: .*"state":"disconnected"/),
  ])
})

test('latencies are reported by nearest rank', () => {
  const times = Array.from({ length: 200 }, (_, index) => 200 - index)
  expect(latencyRow('x', times).trim().split(/ +/)).toEqual(['x', '100.0', '180.0', '198.0', '200.0', '200'])
})
