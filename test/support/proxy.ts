import { onTestFinished } from 'vitest'
import { openProxy } from '../../sim/chaos/proxy.ts'

/** A loopback TCP proxy in front of a server. `up` is towards the server, and `down` is back. */
export async function proxy(server) {
  const opened = await openProxy(server.addresses[0])
  onTestFinished(opened.close)
  return opened
}

/**
 * Cores that name each other through proxies. `wire(from, to)` holds, releases or cuts the bytes that go one way.
 */
export async function wired(cores) {
  const dials = new Map()
  for (const [from, dialler] of cores.entries()) {
    for (const [to, dialled] of cores.entries()) {
      if (from === to) continue
      const between = await proxy(dialled)
      dials.set(`${from}${to}`, between)
      await dialler.addPeer(between.addresses)
    }
  }
  return (from, to) => {
    const [forth, back] = [dials.get(`${from}${to}`), dials.get(`${to}${from}`)]
    const each = (action) => () => {
      forth.up[action]()
      back.down[action]()
    }
    const both = (action) => () => {
      forth[action]()
      back[action]()
    }
    return { hold: each('hold'), release: each('release'), cut: both('cut'), heal: both('heal') }
  }
}
