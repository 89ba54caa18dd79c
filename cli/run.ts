import { readFile } from 'node:fs/promises'
import { quote } from '../src/base/errors.ts'
import type { Context } from './base/context.ts'
import { exitCodes, usageFailure } from './base/failure.ts'
import { helpFor, overview } from './help.ts'
import { type Command, commands, isCommand } from './settings/commands.ts'
import { type Invocation, resolveInvocation } from './settings/resolve.ts'

type Runner = (invocation: Invocation, context: Context) => Promise<number>

/** Each is loaded when it is needed, so that help and mistakes do not wait for libp2p. */
const runners: Record<Command, () => Promise<Runner>> = {
  core: async () => (await import('./server/serve.ts')).serveCore,
  border: async () => (await import('./server/serve.ts')).serveBorder,
  demo: async () => (await import('./tools/demo.ts')).demo,
  status: async () => (await import('./tools/status.ts')).status,
  backup: async () => (await import('./tools/backup.ts')).backup,
  restore: async () => (await import('./tools/restore.ts')).restore,
}

const isHelp = (word: string | undefined): boolean => word === '--help' || word === '-h'

/** Resolves to the exit code. */
export async function run([first, ...rest]: readonly string[], context: Context): Promise<number> {
  const show = (text: string): number => {
    context.stdout.write(`${text}\n`)
    return exitCodes.ok
  }
  if (first === undefined || isHelp(first) || first === 'help')
    return show(isCommand(rest[0]) ? helpFor(rest[0]) : overview())
  if (first === '--version' || first === '-v') return show(await version())
  if (!isCommand(first)) {
    throw usageFailure(`${quote(first)} is not a command. Start with one of ${Object.keys(commands).join(', ')}.`)
  }
  if (rest.some(isHelp)) return show(helpFor(first))
  const invocation = await resolveInvocation(first, rest, context.env)
  return (await runners[first]())(invocation, context)
}

async function version(): Promise<string> {
  const path = import.meta.url.endsWith('.ts') ? '../package.json' : '../../package.json'
  return JSON.parse(await readFile(new URL(path, import.meta.url), 'utf8')).version
}
