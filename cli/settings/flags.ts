import { parseArgs } from 'node:util'
import { groupBy } from '../../src/base/collections.ts'
import { quote } from '../../src/base/errors.ts'
import { usageFailure } from '../base/failure.ts'
import { type Command, commands } from './commands.ts'
import { type Given, unknownName } from './given.ts'
import { flagOf, table } from './table.ts'

interface Flags {
  readonly given: readonly Given[]
  readonly config: string | undefined
  /** Empty for a command that takes none. */
  readonly operand: string
}

export function parseFlags(command: Command, args: readonly string[]): Flags {
  const { keys, operand } = commands[command]
  const valued = ['config', ...keys.filter((key) => table[key].shape !== '').map(flagOf)]
  const options = Object.fromEntries(valued.map((name) => [name, { type: 'string' } as const]))
  const { tokens, positionals } = parseArgs({ args: [...args], options, strict: false, tokens: true })
  const flags = tokens.filter((token) => token.kind === 'option')
  for (const { name, rawName, value, inlineValue } of flags) {
    if (name !== 'config' && !keys.some((key) => flagOf(key) === name)) {
      throw unknownName(command, rawName, '', (key) => `--${flagOf(key)}`)
    }
    if (valued.includes(name) && (value === undefined || (!inlineValue && value.startsWith('--')))) {
      throw usageFailure(`--${name} has no value. Give one, as colony ${command} --help shows.`)
    }
  }
  const extra = positionals[operand ? 1 : 0]
  if (extra !== undefined) throw usageFailure(`${quote(extra)} belongs to no flag. See colony ${command} --help.`)
  if (operand && !positionals[0]) throw usageFailure(`No file is named. Run colony ${command} ${operand}.`)
  const byName = groupBy(flags, ({ name }) => name)
  const given = keys.flatMap((key) => {
    const texts = byName.get(flagOf(key))?.map(({ value = 'true' }) => value)
    return texts ? { key, texts, where: `--${flagOf(key)}`, folder: '.' } : []
  })
  return { given, config: byName.get('config')?.at(-1)?.value, operand: positionals[0] ?? '' }
}
