import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { diskContract } from '../store/contract.ts'
import { core, listen } from '../support/cluster.ts'
import { newProfile } from './chromium.ts'
import { serveLibrary, tabIn, user, webCore } from './library.ts'
import { bundleForBrowser, openTab, servePage } from './pages.ts'

test('the library with groups needs nothing of Node, and takes at most 250 kB gzipped', async ({ annotate }) => {
  const script = await bundleForBrowser("export * from 'colony-edge'; export * from 'colony-edge/groups'", {
    minify: true,
  })
  const bytes = gzipSync(script).length
  await annotate(`${bytes} bytes gzipped`)
  expect(bytes).toBeLessThanOrEqual(250_000)
})

describe('a disk in IndexedDB', () => {
  const page = `
    import { IndexedDisk } from './src/platform/browser-disk.ts'
    globalThis.opening = IndexedDisk.open('contract')`
  diskContract(async () => {
    const tab = await openTab(await newProfile(), await servePage(page))
    const call = (name) => (argument) =>
      tab.evaluate(async ([name, argument]) => (await opening)[name](argument), [name, argument])
    // Playwright would send a Buffer as an object, with a key for each byte.
    const plain = ({ key, value }) => ({ key, value: value && new Uint8Array(value) })
    const write = (writes) => call('write')(writes.map(plain))
    return { getMany: call('getMany'), scan: call('scan'), write, close: call('close') }
  })
})

test('options that a browser cannot follow are refused by name, and leave the dir free', async () => {
  const tab = await tabIn(await newProfile(), await serveLibrary())
  const { addresses } = await core({ listen })
  const refusal = (options) =>
    tab.page.evaluate((given) => app.createNode({ dir: 'app', ...given }).catch(String), options)

  expect(await refusal({ connect: addresses })).toMatch(/^InvalidArgumentError: A browser cannot dial .*ends in \/ws/)
  expect(await refusal({ listen })).toMatch(/^InvalidArgumentError: A browser cannot listen/)
  expect(await refusal({ discover: true })).toMatch(/^InvalidArgumentError: A browser has no mDNS/)
  expect(await refusal({ iceServers: [{ urls: 'nonsense' }] })).toMatch(/^InvalidArgumentError: iceServers cannot/)
  await expect.poll(() => tab.page.evaluate(async () => (await navigator.locks.query()).held)).toEqual([])
})

test('a page that is no secure context is told so', async () => {
  const [profile, url] = [await newProfile(), await serveLibrary()]
  // The name is never resolved: the test answers for it.
  await profile.route('http://insecure.test/*', async (route) => {
    const response = await fetch(new URL(new URL(route.request().url()).pathname, url))
    await route.fulfill({ contentType: response.headers.get('content-type'), body: await response.text() })
  })
  const tab = await tabIn(profile, 'http://insecure.test/')

  await expect(tab.start({ dir: 'app' })).rejects.toThrow(/not a secure context.*https/)
})

test('a write to a full disk is an error, and is never reported as saved', async () => {
  const [profile, url] = [await newProfile(), await serveLibrary()]
  const tab = await tabIn(profile, url)
  const devTools = await profile.newCDPSession(tab.page)
  await devTools.send('Storage.overrideQuotaForOrigin', { origin: new URL(url).origin, quotaSize: 500_000 })
  await tab.start({ dir: 'app' })
  await tab.create()

  await expect(tab.post('x'.repeat(2_000_000))).rejects.toThrow(/could not be written: .*quota/i)
})

test('a node without a dir leaves nothing in the browser', async () => {
  const { tab } = await user(await serveLibrary(), { dir: undefined, connect: (await webCore()).addresses })
  await tab.create()
  await tab.post('hello', 'stable')

  expect(await tab.page.evaluate(async () => [await indexedDB.databases(), localStorage.length])).toEqual([[], 0])
})

test("in a hidden tab, time-outs do not wait for the page's own timers", async () => {
  const { tab } = await user(await serveLibrary(), {})

  const outcome = await tab.page.evaluate(() => {
    Object.defineProperty(document, 'hidden', { value: true })
    const late = new Promise((resolve) => setTimeout(resolve, 30_000, 'no timer fired'))
    globalThis.setTimeout = () => 0
    document.dispatchEvent(new Event('visibilitychange'))
    return Promise.race([late, app.node.until(() => false, { timeoutMs: 200 }).catch(({ name }) => name)])
  })

  expect(outcome).toBe('UnavailableError')
})

test('a page that may not store data gets a StorageError', async () => {
  const tab = await openTab(
    await newProfile(),
    await servePage("import { createNode } from 'colony-edge'; globalThis.createNode = createNode"),
  )

  const failure = await tab.evaluate(() => {
    navigator.locks.request = () => Promise.reject(new DOMException('The request was denied.', 'SecurityError'))
    return createNode({ dir: 'app' }).catch(({ name, message }) => ({ name, message }))
  })

  expect(failure).toEqual({ name: 'StorageError', message: expect.stringMatching(/Let this site store data/) })
})
