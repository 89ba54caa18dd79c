import type { IncomingMessage } from 'node:http'
import { TLSSocket } from 'node:tls'

interface Host {
  readonly name: string
  readonly port: number
}

export interface Visitor {
  /** By which the page was asked for. */
  readonly host: Host
  readonly origin: string
  /** Whether the request came in by the LAN's entrance, which alone has TLS. */
  readonly isFromLan: boolean
  readonly isLocal: boolean
}

/** Ends a request with this status, and the message as its text. */
export class Refusal extends Error {
  override readonly name = 'Refusal'
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

const loopbackNames = ['127.0.0.1', 'localhost']

/** Takes only a DNS name or an IPv4 address, because the host goes into headers and multiaddrs. */
export function parseHost(header: string | undefined, protocol: 'http:' | 'https:'): Host | undefined {
  if (!/^[a-z\d.-]{1,253}(:\d{1,5})?$/i.test(header ?? '') || !URL.canParse(`${protocol}//${header}`)) return undefined
  const { hostname, port } = new URL(`${protocol}//${header}`)
  return { name: hostname, port: port === '' ? { 'http:': 80, 'https:': 443 }[protocol] : Number(port) }
}

/** The checks that every request passes, WebSocket upgrades included. */
export function admit({ headers, socket }: IncomingMessage): Visitor {
  const isFromLan = socket instanceof TLSSocket
  const protocol = isFromLan ? 'https:' : 'http:'
  const host = parseHost(headers.host, protocol)
  if (host === undefined) throw new Refusal(400, 'The Host header is not a name or an IPv4 address.')
  // A site that points its own name at 127.0.0.1 would be the page's origin. On the LAN, TLS stops that.
  if (!isFromLan && !loopbackNames.includes(host.name)) {
    throw new Refusal(403, 'Ask for this page by 127.0.0.1 or localhost.')
  }
  const { origin } = new URL(`${protocol}//${headers.host}`)
  if (headers.origin !== undefined && headers.origin !== origin) {
    throw new Refusal(403, 'Other sites may not use this server.')
  }
  return { host, origin, isFromLan, isLocal: !isFromLan && socket.remoteAddress?.startsWith('127.') === true }
}

/** Browsers name the origin of every POST, so a request without one does not come from the page. */
export function checkMayControl({ headers }: IncomingMessage, { isLocal, origin }: Visitor): void {
  if (!isLocal) throw new Refusal(403, 'Only a user of the machine that runs the servers may stop or start them.')
  if (headers.origin !== origin) throw new Refusal(403, `Send the header "Origin: ${origin}".`)
}

/** The library's timers run in a worker made from a blob, and CodeMirror adds style elements. */
export function securityHeaders({ origin }: Visitor): Record<string, string> {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "worker-src 'self' blob:",
    `connect-src 'self' ${origin.replace('http', 'ws')}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ]
  return {
    'content-security-policy': policy.join('; '),
    'cross-origin-resource-policy': 'same-origin',
    'referrer-policy': 'same-origin',
    'x-content-type-options': 'nosniff',
  }
}
