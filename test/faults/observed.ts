import { onTestFinished } from 'vitest'
import { openNode } from '../../src/edge/node.ts'
import { openDisk } from '../../src/platform/node-disk.ts'
import { openNetwork, parseEndpoint } from '../../src/platform/node-network.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { systemClock } from '../../src/platform/system-clock.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { openBorder } from '../../src/server/border.ts'
import { openCore } from '../../src/server/core.ts'
import { Store } from '../../src/store/store.ts'
import { folder, listen } from '../support/cluster.ts'

const openers = { node: openNode, border: openBorder, core: openCore }

/**
 * A node or server on a real disk and a real network, with both laid open: `links` are those that it accepted, `frames`
 * all that it read from any link, and `written` all that it gave its disk. `fillDisk` fails every later write,
 * or those that it is given a test for.
 */
export async function observed(role, options = {}) {
  const dir = options.dir ?? (await folder())
  const seen = { dir, links: [], frames: [], written: [], signatureChecks: 0 }
  let doesNotFit = (_) => false

  const disk = await openDisk(dir)
  const write = disk.write.bind(disk)
  disk.write = async (writes) => {
    if (writes.some(doesNotFit)) throw new Error('no space left on device')
    for (const one of writes) seen.written.push(one)
    await write(writes)
  }
  const store = await Store.open(disk, role)

  const network = await openNetwork(store, listen.map(parseEndpoint))
  const [dial, handle] = [network.dial.bind(network), network.handle.bind(network)]
  const tap = (link) => {
    const read = link.read.bind(link)
    link.read = async () => {
      const frame = await read()
      seen.frames.push(frame)
      return frame
    }
    return link
  }
  network.dial = async (...parameters) => tap(await dial(...parameters))
  network.handle = (protocol, accept) =>
    handle(protocol, (link) => {
      seen.links.push(link)
      accept(tap(link))
    })

  const verify = (...parameters) => {
    seen.signatureChecks++
    return nodeSuite.verify(...parameters)
  }
  const environment = { clock: systemClock, random: systemRandom, suite: { ...nodeSuite, verify }, network, store }
  const host = await openers[role](environment, options)
  // A node whose disk has failed says so when it closes.
  onTestFinished(() => host.close().catch(() => {}))
  const fillDisk = (matches = (_) => true) => {
    doesNotFit = matches
  }
  return Object.assign(seen, { host, fillDisk })
}
