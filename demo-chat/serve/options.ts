import { parseArgs } from 'node:util'
import { Failure } from '../host/failure.ts'
import { dataDir, typedFolder } from '../host/paths.ts'
import { messageOf } from '../host/terminal.ts'

export interface DemoOptions {
  readonly port: number
  readonly dir: string
  readonly isOpenToLan: boolean
}

const flags = {
  port: { type: 'string', default: '8080' },
  dir: { type: 'string' },
  lan: { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h', default: false },
} as const

export const usage = [
  'Usage: npm start [-- --port N --dir DIR --lan]',
  '',
  'Starts three cores, a border and the chat, and runs until Ctrl-C.',
  '',
  `  --port N     the port of the page (default ${flags.port.default}); 0 picks a free one`,
  '  --dir DIR    where the servers keep their data (default ./data)',
  '  --lan        open the page to other devices too, over HTTPS',
  '  --help       print this',
]

/** Undefined if help was asked for. */
export function parseOptions(args: string[]): DemoOptions | undefined {
  try {
    const { values } = parseArgs({ args, options: flags })
    if (values.help) return undefined
    if (!/^\d{1,5}$/.test(values.port) || Number(values.port) > 65_535) {
      throw new Error(`--port is "${values.port}". Give a number from 0 to 65535.`)
    }
    const dir = values.dir === undefined ? dataDir : typedFolder('--dir', values.dir)
    return { port: Number(values.port), dir, isOpenToLan: values.lan }
  } catch (error) {
    throw new Failure(messageOf(error).replaceAll('\n', ' '), usage.slice(0, 1))
  }
}
