/** What to `listen` on to be reached through one's servers. */
export const throughRelays = '/p2p-circuit'

const host = String.raw`^/(ip[46]|dns[46]?)/([\w.:-]+)/tcp/(\d+)`
const tcp = new RegExp(String.raw`${host}(?:/p2p/\w+)?$`)
const webSocket = new RegExp(
  String.raw`${host}/(ws|wss|tls/ws)(?:/http-path/((?:[\w.~-]|%[2-7][\dA-F])+))?(?:/p2p/\w+)?$`,
)
const relayed = /^(.+\/p2p\/\w+)\/p2p-circuit(\/p2p\/\w+)$/

export function isTcp(address: string): boolean {
  return tcp.test(address)
}

/** Undefined unless it is a WebSocket's address. */
export function urlOf(address: string): string | undefined {
  const [, family, name, port, kind, path = ''] = webSocket.exec(address) ?? []
  if (kind === undefined) return undefined
  return `${kind === 'ws' ? 'ws' : 'wss'}://${family === 'ip6' ? `[${name}]` : name}:${port}/${decodeURIComponent(path)}`
}

export function relayedAddress(relay: string, peer: string): string {
  return `${relay}${throughRelays}/p2p/${peer}`
}

/** The relay's own address and the `/p2p/` part that names the peer behind it, if the address is a relayed one. */
export function splitRelayed(address: string): { readonly relay: string; readonly target: string } | undefined {
  const [, relay, target] = (typeof address === 'string' && relayed.exec(address)) || []
  return relay === undefined || target === undefined ? undefined : { relay, target }
}
