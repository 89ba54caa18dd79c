import type { Key } from './table.ts'

interface Description {
  readonly summary: string
  /** What it takes beside its settings. */
  readonly operand?: string
  readonly keys: readonly Key[]
  /** Whether it passes over a server's other settings, so that it can be given that server's file. */
  readonly isTool?: true
  readonly defaultDir: string
  readonly notes: readonly string[]
  readonly examples: readonly string[]
}

const ofServers = [
  ...(['listen', 'tlsCert', 'tlsKey', 'origins', 'authenticate', 'quotaBytesPerHour', 'quotaLinks'] as const),
  ...(['relay', 'monitor', 'logLevel'] as const),
]
const defaultDir = 'colony-data'
const logNote = 'It logs JSON lines to standard output. The first has the addresses to give to clients.'

const described = {
  core: {
    summary: 'Run a core, which stamps, stores and replicates transactions',
    keys: ['dir', 'database', 'k', 'peers', 'retention', 'procedures', ...ofServers],
    defaultDir,
    notes: [logNote],
    examples: [
      'colony core',
      'colony core --dir /var/lib/colony --listen /ip4/0.0.0.0/tcp/4100 --k 2 --peer ADDRESS --peer ADDRESS',
      'COLONY_AUTHENTICATE=TOKEN colony core --config core.yaml --monitor 127.0.0.1:9464',
    ],
  },
  border: {
    summary: 'Run a border, which caches and forwards for the clients near it',
    keys: ['dir', 'connect', 'token', 'cacheObjects', 'cacheBytes', ...ofServers],
    defaultDir,
    notes: [logNote],
    examples: ['colony border --dir office --listen /ip4/0.0.0.0/tcp/4100/ws --connect ADDRESS'],
  },
  demo: {
    summary: 'Serve a chat, a shared editor and a game, on three cores and a border',
    keys: ['dir', 'port', 'lan'],
    defaultDir: 'colony-demo',
    notes: [],
    examples: ['colony demo', 'colony demo --port 0 --lan'],
  },
  status: {
    summary: "Show a running server's peers, vectors, lag, effective K and what holds up pruning",
    keys: ['dir', 'monitor', 'json'],
    isTool: true,
    defaultDir,
    notes: ['It asks the server that runs on --dir, or the one that answers at --monitor.'],
    examples: ['colony status', 'colony status --monitor 10.0.0.5:9464 --json'],
  },
  backup: {
    summary: "Copy a server's store to a file, also while it runs",
    operand: 'FILE',
    keys: ['dir', 'database'],
    isTool: true,
    defaultDir,
    notes: ["The file has the server's private keys. It has no user's plaintext."],
    examples: ['colony backup monday.backup --dir /var/lib/colony'],
  },
  restore: {
    summary: 'Fill an empty store from a backup',
    operand: 'FILE',
    keys: ['dir', 'database'],
    isTool: true,
    defaultDir,
    notes: ['A core returns at its old addresses, and stamps under a new ID. The original must never run again.'],
    examples: ['colony restore monday.backup --dir /var/lib/colony'],
  },
} as const satisfies Record<string, Description>

export type Command = keyof typeof described
export const commands: Readonly<Record<Command, Description>> = described

export function isCommand(word: string | undefined): word is Command {
  return word !== undefined && Object.hasOwn(commands, word)
}
