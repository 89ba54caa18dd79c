import { quote } from '../../src/base/errors.ts'
import { type Failure, usageFailure } from '../base/failure.ts'
import { type Command, commands } from './commands.ts'
import type { Key } from './table.ts'

/** A setting as one source spelt it. */
export interface Given {
  readonly key: Key
  readonly texts: readonly string[]
  /** What to call it in a message. */
  readonly where: string
  /** Where its paths start from. */
  readonly folder: string
}

/** `spell` gives a key as the source has it. */
export function unknownName(command: Command, name: string, where: string, spell: (key: Key) => string): Failure {
  const names = commands[command].keys.map(spell)
  const near = names.find((known) => isNear(known, name))
  const remedy = near ? `Did you mean ${near}?` : `Use ${names.join(', ')}.`
  return usageFailure(`${quote(name)}${where} is no setting of colony ${command}. ${remedy}`)
}

/** Whether they differ by no more than case, dashes, and one slip of the keys. */
function isNear(known: string, typed: string): boolean {
  const variantsOf = (word: string): string[] => {
    const bare = word.slice(0, 64).toLowerCase().replace(/[-_]/g, '')
    return [bare, ...(bare.length > 2 ? [...bare].map((_, at) => bare.slice(0, at) + bare.slice(at + 1)) : [])]
  }
  return variantsOf(typed).some((variant) => variantsOf(known).includes(variant))
}
