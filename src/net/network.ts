import type { Credential } from '../wire/tree-messages.ts'

/** The way of a link that began at a relay. */
export interface Path {
  readonly isRelayed: boolean
  /** Looks for a direct way, if the other side does too. That shows it this device's addresses, so trust it first. */
  shorten(): void
}

export interface Relay {
  readonly addresses: readonly string[]
  /** Resolves to what makes this side's credential, given the relay's peer ID. */
  introduction(signal: AbortSignal): Promise<(server: string) => Credential>
}

export interface Relays {
  /** This side's servers, in order of preference. */
  readonly own: readonly Relay[]
  at(addresses: readonly string[]): Relay
}

/** An authenticated, encrypted, ordered stream of frames. It loses frames only by closing. */
export interface Link {
  /** The other side's libp2p peer ID, proved by the handshake. */
  readonly peer: string
  readonly path?: Path | undefined
  /** A longer incoming frame closes the link before it is buffered. It applies from the next `read` on. */
  maxFrameBytes: number
  /** Bytes sent that the transport has not taken yet. */
  readonly queuedBytes: number
  /** All the bytes that have come in, including those of a frame that is not whole yet. */
  readonly receivedBytes: number
  /** Queues a frame of at least one byte. Never throws: on a closed link it does nothing. */
  send(frame: Uint8Array): void
  /** Resolves once the queue is short, at once if it is, and also when the link closes. */
  drained(): Promise<void>
  /**
   * The next frame. One read at a time; while there is none, the other side is held back.
   * Once the link is closed and the frames that arrived before are read, it rejects with the cause.
   */
  read(): Promise<Uint8Array>
  /** Sends what is queued if the other side takes it promptly, then closes. Reads reject at once. */
  close(): void
  /** Closes at once, and drops the connection under the link too, since it has gone silent or misbehaved. */
  abort(cause: Error): void
}

export interface Network {
  /** This side's libp2p peer ID. */
  readonly peer: string
  /** Where others can reach it: multiaddr strings that end in `/p2p/<peer>`. */
  readonly addresses: readonly string[]
  /**
   * The peer ID that an address names, if it names one.
   * Throws an `InvalidArgumentError` if it is not an address that Colony could dial, from here or elsewhere.
   */
  peerOf(address: string): string | undefined
  canDial(address: string): boolean
  /** Only on a network that can link through servers. */
  setRelays?(relays: Relays): void
  /**
   * Opens a link to the one peer that all of `addresses` lead to, or rejects with a `NetworkError`.
   * A new link takes frames of up to `limits.maxGreetingBytes`.
   */
  dial(addresses: readonly string[], protocol: string, signal: AbortSignal): Promise<Link>
  /** Accepts links for `protocol` until the returned function is called. */
  handle(protocol: string, accept: (link: Link) => void): Promise<() => Promise<void>>
  /** Closes every link. */
  close(): Promise<void>
}
