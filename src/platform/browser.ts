import { InvalidArgumentError, NetworkError, quote } from '../base/errors.ts'
import { throughRelays } from '../net/addresses.ts'
import { Libp2pNetwork } from '../net/libp2p-network.ts'
import { RelayingNetwork } from '../net/relaying-network.ts'
import { webSockets } from '../net/websockets.ts'
import { MemoryDisk } from '../store/memory-disk.ts'
import { Store } from '../store/store.ts'
import { browserClock as clock } from './browser-clock.ts'
import { browserSuite } from './browser-suite.ts'
import { Tabs } from './browser-tabs.ts'
import { webRtcShortcuts } from './browser-webrtc.ts'
import type { BrowserOptions, Environment, MemberOptions } from './environment.ts'
import { checkOptions } from './options.ts'
import { peerKeyIn } from './system-peer-key.ts'
import { systemRandom as random } from './system-random.ts'

/** Checks the options before it touches the disk, and leaves nothing open if it fails. */
export async function openEnvironment(options: MemberOptions & BrowserOptions): Promise<Environment> {
  checkOptions(options, 'node')
  checkBrowser(options)
  const { dir, listen = [throughRelays], iceServers } = options
  const openShortcut = webRtcShortcuts(iceServers)
  const siblings = dir === undefined ? undefined : await Tabs.open(dir)
  const store = siblings?.store ?? (await Store.open(new MemoryDisk(), 'node'))
  try {
    const transports = [webSockets({ clock, open: (url) => new WebSocket(url) })]
    const direct = await Libp2pNetwork.start({ privateKey: await peerKeyIn(store), transports, clock })
    const network = new RelayingNetwork(direct, { clock, random, openShortcut, isListening: listen.length > 0 })
    return { clock, random, suite: browserSuite, network, store, siblings }
  } catch (error) {
    await store.close()
    await siblings?.close()
    throw error
  }
}

function checkBrowser({ listen = [], discover }: MemberOptions): void {
  if (!globalThis.isSecureContext) {
    throw new NetworkError(
      'This page is not a secure context, so the browser gives it no WebCrypto. Serve it over https, or from localhost.',
    )
  }
  for (const address of listen) {
    if (address === throughRelays) continue
    throw new InvalidArgumentError(
      `A browser cannot listen on ${quote(address)}. Leave listen out, and it is reached through its servers.`,
    )
  }
  if (discover) throw new InvalidArgumentError('A browser has no mDNS. Leave discover out.')
}
