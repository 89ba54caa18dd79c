import { withDeadline } from '../base/async.ts'
import { type Clock, jitter, type Random } from '../base/clock.ts'
import { groupBy } from '../base/collections.ts'
import { InvalidArgumentError, NetworkError, quote } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import type { Link, Network } from './network.ts'

/** Checks a user's addresses and gathers those of each peer, keeping the order. */
export function byPeer(network: Network, addresses: readonly string[], argument: string): string[][] {
  if (!Array.isArray(addresses) || addresses.some((address) => typeof address !== 'string')) {
    throw new InvalidArgumentError(`${argument} must be an array of multiaddr strings, such as a server's addresses.`)
  }
  const peers = [...groupBy(addresses, (address) => network.peerOf(address) ?? address).values()]
  return peers.map((own) => {
    const usable = own.filter((address) => network.canDial(address))
    if (usable.length > 0) return usable
    throw new InvalidArgumentError(
      `A browser cannot dial ${quote(own[0])}. Have that server listen on an address that ends in /ws, and give that.`,
    )
  })
}

/** Dials for a bounded time. */
export async function dial(
  { network, clock }: { readonly network: Network; readonly clock: Clock },
  addresses: readonly string[],
  protocol: string,
  signal: AbortSignal,
): Promise<Link> {
  const link = await withDeadline(
    clock,
    { timeoutMs: timing.dialMs, signal },
    () => new NetworkError('it did not answer in time'),
    (attempt) => network.dial(addresses, protocol, attempt),
  )
  if (signal.aborted) link.close()
  signal.throwIfAborted()
  return link
}

/** Delays that double up to a cap, with jitter. */
export class Backoff {
  readonly #random: Random
  readonly #maxMs: number
  readonly #minMs: number
  #delayMs: number

  constructor(random: Random, maxMs: number = timing.maxRetryMs, minMs: number = timing.minRetryMs) {
    this.#random = random
    this.#minMs = minMs
    this.#delayMs = minMs
    this.#maxMs = maxMs
  }

  next(): number {
    const delayMs = this.#delayMs
    this.#delayMs = Math.min(this.#maxMs, delayMs * 2)
    return jitter(this.#random, delayMs)
  }

  reset(): void {
    this.#delayMs = this.#minMs
  }
}

/** Resolves after `delayMs`, or as soon as the signal aborts. */
export function pause(clock: Clock, delayMs: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve()
    const finish = (): void => {
      stopTimer()
      signal.removeEventListener('abort', finish)
      resolve()
    }
    const stopTimer = clock.after(delayMs, finish)
    signal.addEventListener('abort', finish)
  })
}
