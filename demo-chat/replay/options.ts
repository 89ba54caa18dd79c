import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { Failure } from '../host/failure.ts'
import { messageOf } from '../host/terminal.ts'
import type { InputFile } from './lines.ts'

export interface Pace {
  readonly messagesPerSecond: number
  readonly stallMs: number
}

interface Options extends Pace {
  readonly log: string
  readonly replies: string | undefined
  readonly isCheckOnly: boolean
}

const flags = {
  replies: { type: 'string' },
  rate: { type: 'string', default: '40' },
  stall: { type: 'string', default: '60' },
  check: { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h', default: false },
} as const

export const usage = [
  'Usage: npm run replay -- LOG [--replies FILE] [--rate N] [--stall SECONDS] [--check]',
  '',
  'Plays a chat log through three core processes, a border, two peer groups and four lone nodes, with faults on',
  'the way. It exits with 1 if a guarantee is broken.',
  '',
  '  LOG               lines of "[HH:MM] <nick> text", in UTF-8 or UTF-16; actions and "===" lines are skipped',
  '  --replies FILE    lines of "parent child -", which number the lines of LOG from 0',
  `  --rate N          messages to release each second (default ${flags.rate.default})`,
  `  --stall SECONDS   give up after this long without progress (default ${flags.stall.default})`,
  '  --check           only read the files, and print a summary with a digest',
  '  --help            print this',
]

/** Undefined if help was asked for. */
export function parseOptions(args: string[]): Options | undefined {
  try {
    const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true })
    if (values.help) return undefined
    const [log, ...others] = positionals
    if (log === undefined || others.length > 0) throw new Error('Give one log, and put -- before it when using npm.')
    const messagesPerSecond = positive('--rate', values.rate)
    const stallSeconds = positive('--stall', values.stall)
    if (messagesPerSecond * stallSeconds <= 1) throw new Error('At that --rate, every pause would count as a --stall.')
    return { log, replies: values.replies, isCheckOnly: values.check, messagesPerSecond, stallMs: stallSeconds * 1000 }
  } catch (error) {
    throw new Failure(messageOf(error), usage.slice(0, 1))
  }
}

function positive(flag: string, text: string): number {
  const value = Number(text)
  if (value > 0 && Number.isFinite(value)) return value
  throw new Error(`${flag} is "${text}". Give a number above 0.`)
}

/** npm runs a script in the package's folder, and says in INIT_CWD where it was itself run. */
export async function readInput(name: string): Promise<InputFile> {
  try {
    return { name, bytes: await readFile(resolve(process.env.INIT_CWD ?? '.', name)) }
  } catch (error) {
    throw new Failure(`${name} cannot be read: ${messageOf(error)}`)
  }
}
