import { setTimeout as sleep } from 'node:timers/promises'
import { StorageError } from '../../src/base/errors.ts'
import { openNode } from '../../src/edge/node.ts'
import type { Environment } from '../../src/platform/environment.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { openBorder } from '../../src/server/border.ts'
import { type Core, openCore } from '../../src/server/core.ts'
import type { Role } from '../../src/store/format.ts'
import { procedures } from '../app/errand.ts'
import type { Counts } from '../checker/history.ts'
import { type Blockage, Switchboard } from './switchboard.ts'
import { type Stint, User } from './user.ts'

/** What one process is started with. */
export interface Setup extends Stint {
  readonly role: Role
  readonly store: { readonly dir: string } | { readonly database: string }
  readonly k: number
  readonly connect: readonly string[]
}

export interface Report {
  readonly addresses: readonly string[]
  readonly peer: string
  /** A node's or a core's identity. */
  readonly id?: string
  /** What a core holds, or a client's base. */
  readonly stamps: Counts
  readonly tail: number
  readonly hasFailed: boolean
  /** For the reader of a failure. */
  readonly status: unknown
}

/** So short that a round sees much pruning. */
const retentionMs = 3000
const relaunchMs = 250
const setup: Setup = JSON.parse(process.argv[2] as string)

/** A core does not start while its database is down, so this tries again as a supervisor would. */
async function launch(): Promise<{ switchboard: Switchboard; wired: Environment; core: Core | undefined }> {
  try {
    const environment = await openEnvironment({ ...setup.store, listen: ['/ip4/127.0.0.1/tcp/0'] }, setup.role)
    const switchboard = new Switchboard(environment.network)
    const wired = { ...environment, network: switchboard.network }
    const core = setup.role === 'core' ? await openCore(wired, { k: setup.k, retentionMs, procedures }) : undefined
    return { switchboard, wired, core }
  } catch (error) {
    if (!(error instanceof StorageError && 'database' in setup.store)) throw error
    return sleep(relaunchMs).then(launch)
  }
}

// The channel also closes when the parent dies.
process.on('disconnect', () => process.exit())
const { switchboard, wired, core } = await launch()
const border = setup.role === 'border' ? await openBorder(wired, setup) : undefined
const node = setup.role === 'node' ? await openNode(wired, setup) : undefined
const client = border ?? node
const user = node && new User(node, setup)

const commands = {
  report: (): Report => ({
    addresses: wired.network.addresses,
    peer: wired.network.peer,
    id: node?.id ?? core?.identity,
    stamps: core?.status.vector ?? client?.status.base ?? {},
    tail: client?.status.tail ?? 0,
    hasFailed: (core ?? client)?.status.error !== undefined,
    status: [(core ?? client)?.status, user?.group?.status],
  }),
  addPeer: (addresses: readonly string[]) => core?.addPeer(addresses),
  migrate: (addresses: readonly string[]) => client?.migrate(addresses),
  block: (peers: readonly string[], how: Blockage, forMs: number) =>
    void setTimeout(switchboard.block(peers, how), forMs),
  bytesWith: (peers: readonly string[]) => switchboard.bytesWith(peers),
  share: (identities: readonly string[]) => user?.share(identities),
  open: (buckets: readonly string[], cores: readonly string[]) => user?.open(buckets, cores),
  join: (invite: string | undefined) => user?.join(invite),
  leave: () => user?.leave(),
  hasMajority: () => user?.group?.status.hasMajority === true,
  migrateGroup: (addresses: readonly string[]) => user?.migrateGroup(addresses),
  work: (isOn: boolean) => user?.work(isOn),
  pace: (forMs: number) => user?.pace(forMs),
  digest: () => user?.digest(),
  probe: () => user?.probe(),
  settle: () => user?.settle(),
}

export type Commands = typeof commands

export interface Request {
  readonly id: number
  readonly command: keyof Commands
  readonly args: readonly unknown[]
}

// A command that throws ends the process, and the parent reports that.
process.on('message', async ({ id, command, args }: Request) => {
  const value = await (commands[command] as (...args: readonly unknown[]) => unknown)(...args)
  process.send?.({ id, value })
})
process.send?.({ id: 0, value: commands.report() })
