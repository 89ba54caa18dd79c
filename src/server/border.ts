import { ignore } from '../base/async.ts'
import { type Engine, openEngine } from '../edge/engine.ts'
import { registerHost } from '../edge/hosts.ts'
import { openIdentity } from '../edge/identities.ts'
import { byPeer } from '../net/dialing.ts'
import type { Environment } from '../platform/environment.ts'
import { Life, own } from '../platform/life.ts'
import type { BranchStatus } from '../tree/branch.ts'
import { Mirror } from '../tree/mirror.ts'
import { type BorderChoices, BorderSource } from './border-source.ts'
import { startRelay } from './relay.ts'

/** @internal Where its store keeps what it has as a member of a group. */
export const memberPrefix = 'member/'

export interface BorderStatus extends BranchStatus {
  readonly clients: number
  /** Set once the store has failed. The border then serves nobody until it is restarted. */
  readonly error?: Error
}

/** A server near its clients that caches what they read and forwards what they write. It holds no keys. */
export interface Border {
  /** The `id` that a server's `authenticate` knows it by. */
  readonly identity: string
  readonly addresses: readonly string[]
  readonly status: BorderStatus
  /** Moves the border, with its subtree, to these servers. It resolves as `node.migrate` does. */
  migrate(addresses: readonly string[]): Promise<void>
  close(): Promise<void>
}

/** Runs a border in `environment`, which it releases when it closes or fails to start. */
export function openBorder(environment: Environment, options: BorderChoices): Promise<Border> {
  return own(environment, async () => {
    let servers = byPeer(environment.network, options.connect === undefined ? [] : options.connect, 'connect')
    const identity = await openIdentity(environment)
    const source = new BorderSource(environment, await Mirror.open(environment.store), identity, options)
    const { hub, branch } = source
    let member: Promise<Engine> | undefined
    const life = new Life(environment, 'border', (cause) => {
      source.close(cause)
      member?.then((engine) => engine.life.fail(cause), ignore)
    })
    await startRelay(environment, source.gate, options)
    await hub.listen()
    branch.uplink.attach(servers)
    const border: Border = {
      identity: identity.id,
      addresses: environment.network.addresses,
      get status() {
        return { ...branch.status, clients: hub.clients, ...life.status }
      },
      async migrate(addresses) {
        life.check()
        servers = byPeer(environment.network, addresses, 'The argument of migrate')
        member?.then((engine) => engine.branch.uplink.attach(servers), ignore)
        await branch.uplink.attach(servers)
      },
      close: () => life.close(),
    }
    // In a group the border is a node that nobody has granted anything. Its mirror is apart from the border's own,
    // whose tail holds the work of clients that are no members, and which the group must not see before it is stable.
    registerHost(border, () => {
      life.check()
      member ??= openEngine(
        { ...environment, store: environment.store.section(memberPrefix) },
        { token: options.token },
        identity,
      ).then((engine) => {
        engine.branch.uplink.attach(servers)
        return engine
      })
      return member
    })
    return border
  })
}
