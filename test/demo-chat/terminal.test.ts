import { once } from 'node:events'
import { writeFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { createNode } from 'colony-edge'
import { expect, onTestFinished, test } from 'vitest'
import { User } from '../../demo-chat/model/user.ts'
import { recall } from '../../demo-chat/terminal/memory.ts'
import { parseOptions } from '../../demo-chat/terminal/options.ts'
import { fetchServers } from '../../demo-chat/terminal/servers.ts'
import { Transcript } from '../../demo-chat/terminal/transcript.ts'
import { temporaryFolder } from '../platform/fixtures.ts'
import { eventually } from '../support/cluster.ts'

test.each([
  [[], 'Give --name'],
  [['--name', ' '], 'Give --name'],
  [['general', '--name', 'tom'], 'A link starts with http'],
  [['http://127.0.0.1:8080/#to=Garden', '--name', 'tom'], 'Put it in quotes'],
  [['one', 'two'], 'Give one link'],
])('the arguments %j are refused', (args, message) => {
  expect(() => parseOptions(args)).toThrow(message)
})

test('a name cannot lead the default folder out of ./data', () => {
  expect(parseOptions(['--name', '/../../tom']).dir).toMatch(/\/data\/terminal--tom$/)
})

test('a damaged memory, a site that is not the chat and one that is gone each get a reason', async () => {
  const dir = await temporaryFolder()
  await writeFile(join(dir, 'user.json'), '{"name":"tom"}')
  await expect(recall(dir)).rejects.toThrow('user.json is damaged')

  const server = createServer((_, response) => response.write('<p>'.repeat(10_000))).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server, 'listening')
  const origin = `http://127.0.0.1:${server.address().port}`
  await expect(fetchServers(origin)).rejects.toThrow('is not ColonyChat')
  server.removeAllListeners('request').on('request', ({ socket }) => socket.destroy())
  await expect(fetchServers(origin)).rejects.toThrow('does not answer')
})

test('a burst of more messages than are watched is counted, and the history numbers the rest', async () => {
  const node = await createNode()
  onTestFinished(() => node.close())
  const workspace = await (await User.create(node, 'ann')).createWorkspace('Garden')
  const channel = await workspace.createChannel('roses', 'Red ones')
  const lines = []
  const transcript = new Transcript(node, channel, (line) => lines.push(line))
  await transcript.open()

  await node.transact((tx) => {
    for (let n = 1; n <= 53; n++)
      channel.add(tx, { id: `m${n}`, author: 'ann', authorId: 'a', text: `${n}`, parents: [] })
  })
  await eventually(() => lines.at(-1)).toBe('[50] ann: 53')
  expect(lines.slice(0, 3)).toEqual([
    '#roses: Red ones (0 messages)',
    '* 3 new messages further up. See /history.',
    '[1] ann: 4',
  ])
  expect(() => transcript.idOf(51)).toThrow('shows no message 51')
  await transcript.history(51)
  expect(lines.slice(52, 55)).toEqual(['#roses, the last 51 messages:', '[51] ann: 3', '[1] ann: 4'])
  expect(transcript.idOf(51)).toBe('m3')
})
