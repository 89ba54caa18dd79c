import type { RequestListener } from 'node:http'
import { metricsOf } from './metrics.ts'
import type { Report } from './report.ts'

const json = 'application/json'

/** The routes that tell how a server is. None changes anything, or gives a secret. */
export function monitorRoutes(current: () => Report | undefined): RequestListener {
  return ({ method, url = '' }, response) => {
    const send = (status: number, type: string, body: string): void =>
      void response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(body)
    const [path, report] = [url.replace(/\?.*/s, ''), current()]
    if (!['/health', '/metrics', '/status'].includes(path))
      return send(404, 'text/plain', 'Ask for /health, /metrics or /status.\n')
    if (method !== 'GET' && method !== 'HEAD') return send(405, 'text/plain', 'Use GET.\n')
    if (report === undefined) return send(503, 'text/plain', 'The server is starting.\n')
    if (path === '/metrics') return send(200, 'text/plain; version=0.0.4; charset=utf-8', metricsOf(report))
    if (path === '/status') return send(200, json, JSON.stringify(report))
    // A restart would not cure a degraded server, and its clients are better off with it.
    send(
      report.health === 'failed' ? 503 : 200,
      json,
      JSON.stringify({ health: report.health, problems: report.problems }),
    )
  }
}
