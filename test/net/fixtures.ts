import { generateKeyPair } from '@libp2p/crypto/keys'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { onTestFinished, vi } from 'vitest'
import { deferred } from '../../src/base/async.ts'
import { limits } from '../../src/base/limits.ts'
import { Libp2pNetwork } from '../../src/net/libp2p-network.ts'
import { installPolyfills } from '../../src/platform/node-polyfills.ts'
import { systemClock } from '../../src/platform/system-clock.ts'
import { anyPort } from '../platform/fixtures.ts'
import { echo } from './echo.ts'

installPolyfills()

export const never = new AbortController().signal
export const MiB = 1024 * 1024

export function eventually(check) {
  return vi.waitFor(check, { timeout: 30_000, interval: 5 })
}

export function lowerLimit(name, value) {
  const shipped = limits[name]
  limits[name] = value
  onTestFinished(() => Object.assign(limits, { [name]: shipped }))
}

/** Its delays pass only when told to, so that no time-out depends on how busy the machine is. */
function heldClock() {
  const timers = new Set()
  return {
    ...systemClock,
    timers,
    after(delayMs, action) {
      if (delayMs === 0) return systemClock.after(0, action)
      const timer = { action }
      timers.add(timer)
      return () => timers.delete(timer)
    },
    expire() {
      for (const timer of [...timers]) if (timers.delete(timer)) timer.action()
    },
  }
}

/** A listening network. `dialled` shows the connections that it opened. */
export async function startNetwork() {
  const clock = heldClock()
  const dialled = []
  const watchedTcp = (components) => {
    const transport = tcp()(components)
    const dial = transport.dial.bind(transport)
    transport.dial = async (...parameters) => {
      const connection = await dial(...parameters)
      dialled.push(connection)
      return connection
    }
    return transport
  }
  const privateKey = await generateKeyPair('Ed25519')
  const network = await Libp2pNetwork.start({ privateKey, transports: [watchedTcp], clock })
  onTestFinished(() => {
    const closed = network.close()
    clock.expire()
    return closed
  })
  await network.listen(multiaddr(anyPort))
  return Object.assign(network, { clock, dialled })
}

/** Both ends of one link, with the libp2p stream under the near one. */
export async function linkedPair() {
  const [client, server] = await Promise.all([startNetwork(), startNetwork()])
  const accepted = deferred()
  await server.handle('/test', accepted.resolve)
  const near = await client.dial(server.addresses, '/test', never)
  const [connection] = client.dialled
  return { client, server, near, far: await accepted.promise, connection, stream: connection.streams[0] }
}

export async function echoOnce(link, value = 7) {
  link.send(Uint8Array.of(value))
  return (await link.read())[0]
}

export async function startEchoServer(protocols = ['/echo']) {
  const server = await startNetwork()
  for (const protocol of protocols) await server.handle(protocol, echo)
  return server
}
