import { once } from 'node:events'
import { expect, test } from 'vitest'
import { node } from '../support/cluster.ts'
import { newProfile } from './chromium.ts'
import { serveLibrary, tabIn, user, webCore } from './library.ts'

/** Two tabs of one user, with a bucket that a node outside the browser can read too. */
async function twoTabs() {
  const [url, server] = [await serveLibrary(), await webCore()]
  const options = { dir: 'app', connect: server.addresses }
  const observer = await node({ connect: server.addresses })
  const { tab: first, profile } = await user(url, options)
  const bucketId = await first.create([observer.id])
  const reopen = async (connect = server.addresses) => {
    const tab = await tabIn(profile, url)
    await tab.start({ ...options, connect })
    await tab.open(bucketId)
    return tab
  }
  const second = await reopen()
  const bucket = await observer.openBucket(bucketId)
  const seen = async () => [
    (await observer.read(bucket.log('chat'))).toSorted(),
    await observer.read(bucket.counter('posts')),
  ]
  return { first, second, reopen, seen, options, bucketId }
}

const locksSeenBy = ({ page }) =>
  page.evaluate(async () => (await navigator.locks.query()).held.map(({ name }) => name))

/** The tab keeps the link that it has, and a new one never opens. */
const blockNewSockets = ({ page }) =>
  page.evaluate(() => {
    globalThis.WebSocket = class extends EventTarget {
      close() {}
    }
  })

test('two tabs write and one closes with work unsent: the work of both arrives, once', async () => {
  const { first, second, seen, reopen, options } = await twoTabs()
  for (const tab of [first, second]) await tab.disconnect()
  await first.post('from the first')
  await second.post('from the second')

  await second.page.close()
  await first.migrate(options.connect)

  await expect.poll(seen).toEqual([['from the first', 'from the second'], 2])
  await expect.poll(async () => (await first.chat()).length).toBe(2)
  const third = await reopen()
  await third.post('from the third', 'stable')
  await expect.poll(seen).toEqual([['from the first', 'from the second', 'from the third'], 3])
})

test('a tab that reloads offline gets its own work back, though another was about to send it', async () => {
  const { first, second, seen, options, bucketId } = await twoTabs()
  await second.disconnect()
  await second.post('unsent')
  await first.post('written later', 'stable')
  await blockNewSockets(first)

  await second.page.reload()
  await expect.poll(() => locksSeenBy(first)).toContain('colony/app/1')
  await second.start({ dir: 'app' })
  await second.open(bucketId)

  expect(await second.chat()).toEqual(['unsent'])
  await second.migrate(options.connect)
  await expect.poll(seen).toEqual([['unsent', 'written later'], 2])
})

test("a tab that cannot send a closed tab's work leaves it to one that can", async () => {
  const { first, second, seen, reopen, options } = await twoTabs()
  const third = await reopen()
  for (const tab of [second, third]) await tab.disconnect()
  await second.post('left behind')
  await blockNewSockets(first)
  await second.page.close()
  await expect.poll(() => locksSeenBy(first)).toContain('colony/app/1')

  await third.migrate(options.connect)

  await expect.poll(seen).toEqual([['left behind'], 1])
})

test('a tab that hangs does not keep another from getting its store back after a reload', async () => {
  const { first, second, bucketId } = await twoTabs()
  await second.disconnect()
  await second.post('unsent')
  const debug = await first.page.context().newCDPSession(first.page)
  await debug.send('Debugger.enable')
  const paused = once(debug, 'Debugger.paused')
  first.page.evaluate('debugger').catch(() => {})
  await paused

  await second.page.reload()
  await second.start({ dir: 'app' })
  await second.open(bucketId)

  expect(await second.chat()).toEqual(['unsent'])
})

test('after both tabs have closed offline, one tab shows the latest work and sends all of it', async () => {
  const { first, second, seen, reopen, options } = await twoTabs()
  for (const tab of [first, second]) await tab.disconnect()
  await first.post('earlier')
  await second.post('later')
  for (const tab of [first, second]) await tab.page.close()

  const only = await reopen([])

  expect(await only.chat()).toEqual(['later'])
  await only.migrate(options.connect)
  await expect.poll(seen).toEqual([['earlier', 'later'], 2])
})

test('tabs that start at once get one identity and different devices, and another dir gets another', async () => {
  const [url, profile] = [await serveLibrary(), await newProfile()]
  const tabs = await Promise.all([1, 2, 3, 4].map(() => tabIn(profile, url)))

  const ids = await Promise.all(tabs.map((tab, place) => tab.start({ dir: place < 3 ? 'app' : 'app/1' })))

  expect(ids.map((id) => id === ids[0])).toEqual([true, true, true, false])
  const devices = await Promise.all(tabs.map(({ page }) => page.evaluate(() => app.node.device)))
  expect(new Set(devices).size).toBe(4)
})
