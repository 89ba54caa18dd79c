import { existsSync } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { expect, onTestFinished } from 'vitest'

const args = [
  '--disable-gpu',
  '--disable-quic',
  // It must reach no other machine, by name or by address.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.*',
  '--allow-loopback-in-peer-connection',
  // The first two would multicast. This replaces Playwright's own list, which has the rest.
  '--disable-features=WebRtcHideLocalIpsWithMdns,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,HttpsUpgrades,PaintHolding,PreconnectToSearch',
  '--use-fake-ui-for-media-stream',
  '--use-fake-device-for-media-stream',
]

function findChromium() {
  const candidates = process.env.PATH.split(delimiter).flatMap((dir) =>
    ['chromium', 'chromium-browser'].map((name) => join(dir, name)),
  )
  const found = candidates.find(existsSync)
  if (!found) throw new Error("There is no chromium on the PATH. Install it, as with 'apt-get install chromium'.")
  return found
}

/**
 * Starts Chromium on a new profile, and resolves to its context, which closes with the test. The test fails if one of
 * its pages had an uncaught error. `options` are those of Playwright's `launchPersistentContext`.
 */
export async function newProfile(options = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'colony-profile-'))
  const context = await chromium.launchPersistentContext(dir, { executablePath: findChromium(), args, ...options })
  const uncaught = []
  context.setDefaultTimeout(45_000)
  context.on('weberror', (event) => uncaught.push(event.error().stack ?? event.error().message))
  onTestFinished(async () => {
    await context.close()
    await rm(dir, { recursive: true, force: true, maxRetries: 3 })
    expect(uncaught, 'uncaught errors in pages').toEqual([])
  })
  return context
}
