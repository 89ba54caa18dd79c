import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { get as getSecurely } from 'node:https'
import { TLSSocket } from 'node:tls'
import type { ServerEntry } from '../config.ts'
import { Failure } from '../host/failure.ts'
import { messageOf, type Print } from '../host/terminal.ts'
import { fieldsOf } from '../model/values.ts'

const answerMs = 5000
const maxConfigLength = 16_384

export function isServerList(value: unknown): value is ServerEntry[] {
  const isEntry = ({ name, address }: Readonly<Record<string, unknown>>): boolean =>
    typeof name === 'string' && typeof address === 'string' && /\/p2p\/\w+$/.test(address)
  return Array.isArray(value) && value.length > 0 && value.map(fieldsOf).every(isEntry)
}

/**
 * Asks the page's host for its servers. On a LAN its certificate is self-signed, so this one request takes any, and
 * shows it for the user to compare. It carries no secret, and from then on the servers prove their peer IDs.
 */
export async function fetchServers(origin: string, print: Print): Promise<ServerEntry[]> {
  const url = `${origin}/config.json`
  const options = { agent: false, signal: AbortSignal.timeout(answerMs) }
  const request = url.startsWith('https:')
    ? getSecurely(url, { ...options, rejectUnauthorized: false })
    : get(url, options)
  let text = ''
  try {
    const [response] = (await once(request, 'response')) as [IncomingMessage]
    // A later failure also ends the response, where it is caught.
    request.on('error', () => {})
    if (response.socket instanceof TLSSocket && !response.socket.authorized) {
      print(`No authority vouches for the certificate of ${origin}. The demo should have printed its fingerprint:`)
      print(`  ${response.socket.getPeerCertificate().fingerprint256}`)
    }
    for await (const chunk of response.setEncoding('utf8')) {
      text += chunk
      if (text.length > maxConfigLength) break
    }
  } catch (error) {
    const cause = options.signal.aborted ? `${answerMs / 1000} s passed` : messageOf(error).trim()
    throw new Failure(`${origin} does not answer (${cause}). Check that the demo is running there.`)
  }
  const { servers } = fieldsOf(parseJson(text))
  if (!isServerList(servers)) throw new Failure(`${origin} is not ColonyChat: it lists no servers. Check the link.`)
  return servers
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
