import type { Clock, Random } from '../base/clock.ts'
import { ClosedError, NetworkError, quote } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import { type CallId, type RelayReply, relayProtocol, relayReply, relayRequest } from '../wire/relay-messages.ts'
import { Channel } from './channel.ts'
import { Backoff, dial, pause } from './dialing.ts'
import type { Network, Relay } from './network.ts'

interface World {
  readonly network: Network
  readonly clock: Clock
  readonly random: Random
}

/** Listens at the first of the relays that will have it, and at another when that one goes, until `signal` aborts. */
export async function keepReserved(
  world: World,
  relays: readonly Relay[],
  onCall: (relay: Relay, call: CallId) => void,
  signal: AbortSignal,
): Promise<void> {
  const { clock, random } = world
  for (const backoff = new Backoff(random); !signal.aborted; await pause(clock, backoff.next(), signal)) {
    for (const relay of relays) {
      const startMs = clock.elapsed()
      const wasReady = await listen(world, relay, (call) => onCall(relay, call), signal).catch(() => false)
      // A relay that takes each link and drops it at once must not be hammered.
      if (wasReady && clock.elapsed() - startMs > timing.maxRetryMs) backoff.reset()
    }
  }
}

/** Resolves, once the link has ended, to whether the relay had taken it on. */
async function listen(
  world: World,
  relay: Relay,
  onCall: (call: CallId) => void,
  signal: AbortSignal,
): Promise<boolean> {
  const introduce = await relay.introduction(signal)
  const link = await dial(world, relay.addresses, relayProtocol, signal)
  const channel = new Channel(link, world.clock, relayReply, relayRequest)
  const close = (): void => channel.close()
  let isReady = false
  signal.addEventListener('abort', close)
  channel.send({ type: 'listen', credential: introduce(link.peer) })
  await channel.run((reply) => {
    if (signal.aborted) throw new ClosedError('it listens no more')
    checkReply(reply)
    isReady = true
    if (reply.type === 'call') onCall(reply.call)
  })
  signal.removeEventListener('abort', close)
  return isReady
}

export function checkReply(reply: RelayReply | undefined): void {
  if (reply?.type === 'refused') throw new NetworkError(`the relay said ${quote(reply.reason)}`)
}
