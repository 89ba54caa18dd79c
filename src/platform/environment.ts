import type { Clock, Random } from '../base/clock.ts'
import type { Suite } from '../crypto/suite.ts'
import type { Discovery } from '../net/discovery.ts'
import type { Network } from '../net/network.ts'
import type { Store } from '../store/store.ts'

/** All that protocol code uses of the world. Whoever is given one releases it. */
export interface Environment {
  readonly clock: Clock
  readonly random: Random
  readonly suite: Suite
  readonly network: Network
  readonly store: Store
  /** Only for a database, which can fail and come back. The signal gives up an opening that is under way. */
  readonly reopenStore?: ((signal: AbortSignal) => Promise<Store>) | undefined
  /** There is none unless the application asked for it. */
  readonly discovery?: Discovery | undefined
  /** Only where several nodes can have one `dir` open, as a browser's tabs can. */
  readonly siblings?: Siblings | undefined
}

/** Work on the store of a node that has gone. */
export interface Errand {
  /** While it is not, the store is left to other nodes. */
  isPossible(): boolean
  /** The signal aborts when another node wants the store. After a rejection it is tried again. */
  run(store: Store, signal: AbortSignal): Promise<void>
}

/** The other nodes of a `dir`. Each has a store of its own. */
export interface Siblings {
  /** Where the identity that they share is kept. */
  readonly identityStore: Store
  /** Runs `errand` on each store that no node has, now and whenever one goes. */
  onAbandoned(errand: Errand): void
  close(): Promise<void>
}

export interface HostOptions {
  /** The folder to keep data in, or in a browser a name for it. Without one, data is kept in memory and lost on close. */
  readonly dir?: string
  /** Multiaddrs to listen on, such as `/ip4/127.0.0.1/tcp/0`. With `/p2p-circuit`, a node is reached through its servers. */
  readonly listen?: readonly string[]
  /**
   * The sites whose pages may open a WebSocket here, such as `https://example.com`. By default a loopback address takes
   * pages from localhost, and another address takes any. Programs other than browsers are not affected.
   */
  readonly origins?: readonly string[]
}

export interface TlsOptions {
  /** The certificate chain and its private key, as PEM text, for the addresses in `listen` that end in `/tls/ws`. */
  readonly tls?: { readonly cert: string; readonly key: string }
}

export interface DatabaseOptions {
  /**
   * A PostgreSQL database to keep data in, in place of `dir`, such as `postgres://user:password@host/name`. Every
   * process that is given the same one acts as the same core. It needs the package `pg`.
   */
  readonly database?: string
}

export interface IceServer {
  readonly urls: string | readonly string[]
  readonly username?: string
  readonly credential?: string
}

export interface BrowserOptions {
  /** STUN and TURN servers, for WebRTC beyond the local network. By default there are none. Node ignores them. */
  readonly iceServers?: readonly IceServer[]
}

/** The options of what can be a member of a group. */
export interface MemberOptions extends HostOptions {
  /**
   * Whether to find groups and their members on the local network by mDNS. The default is false. While this host is
   * in a group, everyone nearby can see the group's name and ID, and the addresses that it listens on there.
   */
  readonly discover?: boolean
}
