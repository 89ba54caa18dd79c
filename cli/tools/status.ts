import type { IncomingMessage } from 'node:http'
import { printTo } from '../../demo-chat/host/terminal.ts'
import { messageOf, quote } from '../../src/base/errors.ts'
import type { Context } from '../base/context.ts'
import { exitCodes, unavailable } from '../base/failure.ts'
import { askControl, request } from '../server/control.ts'
import type { Report } from '../server/report.ts'
import type { Invocation } from '../settings/resolve.ts'
import type { Settings } from '../settings/table.ts'
import { type HostAndPort, urlOf } from '../settings/values.ts'
import { linesOf } from './status-text.ts'

const maxReportBytes = 1024 * 1024

export async function status({ settings }: Invocation, { stdout, signal }: Context): Promise<number> {
  const { report, lines } = await read(await ask(settings, signal))
  for (const line of settings.json ? JSON.stringify(report, undefined, 2).split('\n') : lines) printTo(stdout)(line)
  return report.health === 'ok' ? exitCodes.ok : exitCodes.unhealthy
}

async function ask({ dir, monitor }: Settings, signal: AbortSignal): Promise<IncomingMessage> {
  if (dir === undefined) {
    const url = urlOf(monitor as HostAndPort)
    return request(`${url}/status`, signal).catch((error: unknown) => {
      throw unavailable(`No server answers at ${url}: ${messageOf(error)}. Start one with that --monitor.`)
    })
  }
  const response = await askControl(dir, '/status', signal)
  if (response) return response
  throw unavailable(
    `No server answers on ${quote(dir)}. Start one with colony core or colony border, or give its --dir or --monitor.`,
  )
}

async function read(response: IncomingMessage): Promise<{ report: Report; lines: string[] }> {
  try {
    let text = ''
    for await (const chunk of response.setEncoding('utf8')) {
      text += chunk
      if (text.length > maxReportBytes) break
    }
    const report: Report = JSON.parse(text)
    return { report, lines: linesOf(report) }
  } catch {
    throw unavailable(
      `The answer (HTTP ${response.statusCode}) is no server's status. Check the address, or wait for the server to start.`,
    )
  }
}
