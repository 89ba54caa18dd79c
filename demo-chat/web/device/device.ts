import { type ColonyNode, createNode } from 'colony-edge'
import type { DemoConfig } from '../../config.ts'
import { Bookmarks } from './bookmarks.ts'
import { Marks } from './marks.ts'
import { Stored } from './storage.ts'

/** This tab's node, and what the browser remembers beside it. */
export interface Device {
  readonly config: DemoConfig
  readonly node: ColonyNode
  readonly marks: Marks
  readonly bookmarks: Bookmarks
  /** The ID of the user's profile bucket. */
  readonly account: Stored<string>
  readonly isOffline: Stored<boolean>
}

const configWaitMs = 3000
const userPattern = /^[\w-]{1,32}$/

export function addressesIn({ servers }: DemoConfig): string[] {
  return servers.map(({ address }) => address)
}

/** `?user=` in the page's address picks one of this browser's users. */
export async function startDevice(): Promise<Device> {
  const user = new URLSearchParams(location.search).get('user') ?? 'first'
  if (!userPattern.test(user)) throw new Error('The "user" in the address must be 1 to 32 letters, digits or dashes.')
  const config = await loadConfig()
  const dir = `chat-${clusterOf(config)}-${user}`
  const isOffline = new Stored<boolean>('sessionStorage', `${dir}/offline`)
  const node = await createNode({ dir, connect: isOffline.get() ? [] : addressesIn(config) })
  const marks = new Marks(node, new Stored('localStorage', `${dir}/stable`))
  const account = new Stored<string>('localStorage', `${dir}/account`)
  return { config, node, marks, bookmarks: new Bookmarks(dir), account, isOffline }
}

async function loadConfig(): Promise<DemoConfig> {
  const kept = new Stored<DemoConfig>('localStorage', 'chat-config')
  try {
    const response = await fetch('/config.json', { signal: kept.get() && AbortSignal.timeout(configWaitMs) })
    if (response.ok) kept.set(await response.json())
  } catch {
    // The host is down, and the last copy will do.
  }
  const config = kept.get()
  if (config === undefined) throw new Error('The host does not answer. Start the demo, then reload this page.')
  return config
}

/** Cores that were started on an empty folder would turn away a node of the earlier ones, so each cluster has its users. */
function clusterOf({ servers }: DemoConfig): string {
  const peers = servers.map(({ address }) => address.slice(-8))
  return peers.sort()[0] ?? 'alone'
}
