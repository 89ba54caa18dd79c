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
}

export interface HostOptions {
  /** The folder to keep data in. Without one, data is kept in memory and lost on close. */
  readonly dir?: string
  /** Multiaddrs to listen on, such as `/ip4/127.0.0.1/tcp/0`. */
  readonly listen?: readonly string[]
}

export interface DatabaseOptions {
  /**
   * A PostgreSQL database to keep data in, in place of `dir`, such as `postgres://user:password@host/name`. Every
   * process that is given the same one acts as the same core. It needs the package `pg`.
   */
  readonly database?: string
}

/** The options of what can be a member of a group. */
export interface MemberOptions extends HostOptions {
  /**
   * Whether to find groups and their members on the local network by mDNS. The default is false. While this host is
   * in a group, everyone nearby can see the group's name and ID, and the addresses that it listens on there.
   */
  readonly discover?: boolean
}
