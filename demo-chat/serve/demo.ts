import type { Resources } from '../host/resources.ts'
import { certificateFor } from './certificate.ts'
import { Cluster } from './cluster.ts'
import { lanAddresses, lanEntrance } from './lan.ts'
import { Listener } from './listener.ts'
import { loadPage } from './page.ts'
import { Site } from './site.ts'

interface DemoOptions {
  readonly port: number
  readonly dir: string
  readonly isOpenToLan: boolean
}

export interface Demo {
  readonly url: string
  readonly lan?: { readonly urls: readonly string[]; readonly fingerprint: string }
}

export async function openDemo({ port, dir, isOpenToLan }: DemoOptions, resources: Resources): Promise<Demo> {
  const addresses = isOpenToLan ? lanAddresses() : []
  // The ports come first, so that a busy one is reported before anything is written.
  const local = await resources.start(() => Listener.open('127.0.0.1', port))
  const open = await Promise.all(addresses.map((address) => resources.start(() => Listener.open(address, local.port))))
  const [cluster, assets] = await Promise.all([resources.start(() => Cluster.open(dir)), loadPage()])

  const urls = addresses.map((address) => new URL(`https://${address}:${local.port}`).href)
  const site = new Site(cluster, assets, urls[0])
  const url = new URL(`http://127.0.0.1:${local.port}`).href
  local.handTo(site.entrance())
  if (!isOpenToLan) return { url }

  const certificate = await certificateFor(dir, addresses)
  const entrance = lanEntrance(site.entrance(certificate))
  for (const listener of open) listener.handTo(entrance)
  return { url, lan: { urls, fingerprint: certificate.fingerprint } }
}
