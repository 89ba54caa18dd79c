import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import { createServer as createSecureServer } from 'node:https'
import { isIPv4 } from 'node:net'
import type { Duplex } from 'node:stream'
import { json } from 'node:stream/consumers'
import type { DemoConfig } from '../config.ts'
import { messageOf } from '../host/terminal.ts'
import { type HostReport, parseDeviceReport } from '../web/network/reports.ts'
import type { Certificate } from './certificate.ts'
import type { Cluster } from './cluster.ts'
import { admit, checkMayControl, Refusal, securityHeaders, type Visitor } from './guards.ts'
import type { Entrance } from './listener.ts'
import { NoticeBoard } from './notice-board.ts'
import type { Asset } from './page.ts'
import { passThrough } from './passage.ts'

const silenceMs = 30_000
const maxReportBytes = 4096

/** The routes of the page's port. */
export class Site {
  readonly #cluster: Cluster
  readonly #assets: ReadonlyMap<string, Asset>
  readonly #lanUrl: string | undefined
  readonly #board = new NoticeBoard()

  constructor(cluster: Cluster, assets: ReadonlyMap<string, Asset>, lanUrl: string | undefined) {
    this.#cluster = cluster
    this.#assets = assets
    this.#lanUrl = lanUrl
  }

  /** With a certificate, it is the LAN's. */
  entrance(certificate?: Certificate): Entrance {
    const server = certificate
      ? createSecureServer({ key: certificate.pem, cert: certificate.pem, handshakeTimeout: silenceMs })
      : createServer()
    server.setTimeout(silenceMs)
    server.on('request', (request, response) => void this.#answer(request, response))
    server.on('upgrade', (request, socket, head) => this.#upgrade(request, socket, head))
    return (socket) => server.emit('connection', socket)
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, asset: Asset | undefined, headers: Record<string, string>): void => {
      const content = asset && { 'content-type': `${asset.type}; charset=utf-8`, 'content-length': asset.body.length }
      response.writeHead(status, { 'cache-control': 'no-cache', ...content, ...headers }).end(asset?.body)
    }
    try {
      const visitor = admit(request)
      const asset = await this.#route(request, visitor)
      send(asset ? 200 : 204, asset, securityHeaders(visitor))
    } catch (error) {
      const text = { type: 'text/plain', body: Buffer.from(messageOf(error)) }
      send(statusOf(error), text, { 'x-content-type-options': 'nosniff', connection: 'close' })
    }
  }

  async #route(request: IncomingMessage, visitor: Visitor): Promise<Asset | undefined> {
    const path = pathOf(request)
    const [, workspace] = /^\/workspaces\/([^/]{1,200})\/network$/.exec(path) ?? []
    const [, server = '', action] = /^\/servers\/([^/]+)\/(start|stop)$/.exec(path) ?? []
    const isPost = request.method === 'POST'

    if (this.#cluster.names.includes(server)) {
      if (!isPost) throw new Refusal(405, 'Use POST.')
      checkMayControl(request, visitor)
      await this.#cluster.setRunning(server, action === 'start')
      return undefined
    }
    if (workspace !== undefined && isPost) {
      await this.#takeReport(workspace, request)
      return undefined
    }
    if (request.method !== 'GET' && request.method !== 'HEAD') throw new Refusal(404, 'There is no such action.')
    if (workspace !== undefined) {
      return asJson({ servers: this.#cluster.reports(), devices: this.#board.read(workspace, performance.now()) })
    }
    const asset = path === '/config.json' ? asJson(this.#configFor(visitor)) : this.#assets.get(path)
    if (asset === undefined) throw new Refusal(404, 'There is no such page.')
    return asset
  }

  #configFor({ host, origin, isFromLan, isLocal }: Visitor): DemoConfig {
    const prefix = `/${isIPv4(host.name) ? 'ip4' : 'dns'}/${host.name}/tcp/${host.port}${isFromLan ? '/tls' : ''}/ws`
    return { servers: this.#cluster.entries(prefix), isLocal, lanUrl: isFromLan ? `${origin}/` : this.#lanUrl }
  }

  async #takeReport(workspace: string, request: IncomingMessage): Promise<void> {
    if (!(Number(request.headers['content-length']) <= maxReportBytes)) {
      throw new Refusal(413, `Give a Content-Length of ${maxReportBytes} at most.`)
    }
    const report = parseDeviceReport(await json(request).catch(() => undefined))
    if (report === undefined) throw new Refusal(400, "That is not a device's report.")
    this.#board.post(workspace, report, performance.now())
  }

  #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy())
    try {
      admit(request)
      const name = pathOf(request).slice(1)
      if (!this.#cluster.names.includes(name)) throw new Refusal(404, 'There is no such server.')
      const port = this.#cluster.portOf(name)
      if (port === undefined) throw new Refusal(503, 'That server is stopped.')
      // From here on the library decides when a link has been silent for too long.
      request.socket.setTimeout(0)
      passThrough(request, socket, head, port)
    } catch (error) {
      const status = statusOf(error)
      socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\n\r\n`, () => socket.destroy())
    }
  }
}

const pathOf = ({ url = '' }: IncomingMessage): string => url.replace(/\?.*/s, '')
const statusOf = (error: unknown): number => (error instanceof Refusal ? error.status : 500)

function asJson(value: DemoConfig | HostReport): Asset {
  return { type: 'application/json', body: Buffer.from(JSON.stringify(value)) }
}
