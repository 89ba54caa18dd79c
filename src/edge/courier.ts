import { Condition } from '../base/async.ts'
import { UnavailableError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import type { Network } from '../net/network.ts'
import type { Errand } from '../platform/environment.ts'
import type { Store } from '../store/store.ts'
import { Tail } from '../tree/tail.ts'
import { type Engine, type EngineOptions, openEngine } from './engine.ts'

/**
 * @internal Sends what a closed tab left in its store, by running that tab's node until all of it is stable. It cannot
 * join this node's tail instead, since it may depend on a base that this node does not have.
 */
export function courier(host: Engine, options: EngineOptions): Errand {
  return {
    isPossible: () => ['connected', 'delegated'].includes(host.branch.uplink.status.state),
    run: (store, signal) => deliver(host, options, store, signal),
  }
}

async function deliver(host: Engine, options: EngineOptions, store: Store, signal: AbortSignal): Promise<void> {
  if ((await Tail.open(store)).size === 0) return
  const { environment, uplink } = host.branch
  const borrowed = { ...environment, store, network: borrow(environment.network), siblings: undefined }
  const { life, branch, stopped } = await openEngine(borrowed, { ...options, keeper: false }, host.identity)
  const changed = new Condition(environment.clock)
  const follow = (): void => {
    if (branch.uplink.own !== uplink.own) void branch.uplink.attach(uplink.own)
  }
  const stopFollowing = uplink.changed.on(follow)
  branch.mirror.revised.on(() => changed.emit())
  stopped.on((cause) => changed.fail(cause))
  try {
    follow()
    while (!(await changed.until(() => branch.mirror.tail.size === 0, { signal, timeoutMs: timing.dialMs }))) {
      if (branch.uplink.session === undefined) throw new UnavailableError('another tab may have a server')
    }
  } finally {
    stopFollowing()
    await life.close()
  }
}

/** Without `setRelays`, since those are the host's to choose. */
function borrow(network: Network): Network {
  return {
    peer: network.peer,
    addresses: [],
    peerOf: (address) => network.peerOf(address),
    canDial: (address) => network.canDial(address),
    dial: (...request) => network.dial(...request),
    handle: (...handler) => network.handle(...handler),
    close: async () => {},
  }
}
