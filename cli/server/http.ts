import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { ignore } from '../../src/base/async.ts'
import { messageOf } from '../../src/base/errors.ts'
import { timing } from '../../src/base/limits.ts'
import { unavailable } from '../base/failure.ts'
import { type HostAndPort, urlOf } from '../settings/values.ts'

const maxConnections = 64

export interface HttpListener {
  readonly url: string
  close(): Promise<void>
}

export async function listenHttp({ host, port }: HostAndPort, answer: RequestListener): Promise<HttpListener> {
  const server = createServer(answer).setTimeout(timing.waitMs)
  server.maxConnections = maxConnections
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw unavailable(
      `Could not listen on ${urlOf({ host, port })}: ${messageOf(error)}. Choose a free port on an address of this machine.`,
    )
  })
  // One connection could not be accepted.
  server.on('error', ignore)
  return {
    url: urlOf({ host, port: (server.address() as AddressInfo).port }),
    async close() {
      const closed = once(server.close(), 'close')
      server.closeAllConnections()
      await closed
    },
  }
}
