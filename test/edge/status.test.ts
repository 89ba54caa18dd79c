import { InvalidArgumentError } from 'colony-edge'
import { expect, test } from 'vitest'
import { core, eventually, node } from '../support/cluster.ts'

test('a subscriber hears of the link and of the tail, each change once, until it stops', async () => {
  const [server, ann] = [await core(), await node()]
  const [heard, stopped] = [[], []]
  ann.subscribeStatus((status) => heard.push(status))
  ann.subscribeStatus((status) => stopped.push(status))()
  await eventually(() => heard.at(-1)).toMatchObject({ state: 'disconnected', tail: 0 })

  await ann.createBucket()
  await eventually(() => heard.at(-1)).toMatchObject({ state: 'disconnected', tail: 1 })
  await ann.migrate(server.addresses)

  await eventually(() => heard.at(-1)).toMatchObject({ state: 'connected', tail: 0 })
  for (const [place, status] of heard.entries()) expect(status).not.toEqual(heard[place - 1])
  expect(stopped).toEqual([])
  expect(() => ann.subscribeStatus()).toThrow(InvalidArgumentError)
})
