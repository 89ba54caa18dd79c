import { expect, test } from 'vitest'
import { withResources } from '../../demo-chat/host/resources.ts'

const noting = (closed, name) => ({ close: async () => void closed.push(name) })

test('an interruption closes what is still starting, then the rest in reverse order', async () => {
  const closed = []
  const stop = new AbortController()
  const running = withResources(stop.signal, async (resources) => {
    await resources.start(() => noting(closed, 'first'))
    await resources.start(async () => {
      stop.abort(new Error('interrupted'))
      await new Promise(setImmediate)
      return noting(closed, 'second')
    })
    await resources.start(() => noting(closed, 'too late'))
  })
  await expect(running).rejects.toThrow('interrupted')
  expect(closed).toEqual(['second', 'first'])
})

test('a failure to close is reported, and the rest still closes', async () => {
  const closed = []
  const running = withResources(new AbortController().signal, async (resources) => {
    await resources.start(() => noting(closed, 'first'))
    await resources.start(() => ({ close: () => Promise.reject(new Error('disk full')) }))
  })
  await expect(running).rejects.toMatchObject({ details: ['disk full'] })
  expect(closed).toEqual(['first'])
})
