import { randomBytes, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { readFile, rm, writeFile } from 'node:fs/promises'
import { get, type IncomingMessage, type RequestListener } from 'node:http'
import { join } from 'node:path'
import { messageOf, quote } from '../../src/base/errors.ts'
import { timing } from '../../src/base/limits.ts'
import { codeOf } from '../../src/platform/node-errors.ts'
import { unavailable } from '../base/failure.ts'
import { type HttpListener, listenHttp } from './http.ts'

/** How a tool reaches the server that has a folder open. Whoever can read this can read the store's keys too. */
interface Control {
  readonly url: string
  /** The one is shown by the tool, and the other by the server, since after a crash the port may be another's. */
  readonly ask: string
  readonly answer: string
}

const header = 'colony-control'
const fileIn = (dir: string): string => join(dir, 'control.json')
const secret = (): string => randomBytes(16).toString('hex')

/** Serves these routes on loopback, to whoever can read `dir`. */
export async function openControl(dir: string, routes: RequestListener): Promise<HttpListener> {
  const [ask, answer] = [secret(), secret()]
  const { url, close } = await listenHttp({ host: '127.0.0.1', port: 0 }, (request, response) => {
    const shown = Buffer.from(String(request.headers[header]))
    if (shown.length !== ask.length || !timingSafeEqual(shown, Buffer.from(ask))) response.writeHead(403).end()
    else routes(request, response.setHeader(header, answer))
  })
  await writeFile(fileIn(dir), JSON.stringify({ url, ask, answer } satisfies Control), { mode: 0o600 }).catch(
    async (error: unknown) => {
      await close()
      throw unavailable(`${quote(fileIn(dir))} cannot be written: ${messageOf(error)}. Free some space there.`)
    },
  )
  return { url, close: () => rm(fileIn(dir), { force: true }).finally(close) }
}

/** Undefined if no `colony` command runs on `dir`. */
export async function askControl(dir: string, path: string, signal: AbortSignal): Promise<IncomingMessage | undefined> {
  try {
    const { url, ask, answer }: Control = JSON.parse(await readFile(fileIn(dir), 'utf8'))
    const response = await request(`http://127.0.0.1:${new URL(url).port}${path}`, signal, { [header]: ask })
    if (response.headers[header] === answer) return response
    response.destroy()
  } catch (error) {
    if (codeOf(error) === 'EACCES')
      throw unavailable(`${quote(dir)} belongs to another user. Run this as the server's.`)
  }
  return undefined
}

/** It fails once the other side has been silent for a while. */
export async function request(url: string, signal: AbortSignal, headers = {}): Promise<IncomingMessage> {
  const asked = get(url, { headers, signal, agent: false, timeout: timing.waitMs })
  asked.on('timeout', () => asked.destroy(new Error('it does not answer'))).on('error', () => {})
  return (await once(asked, 'response'))[0]
}
