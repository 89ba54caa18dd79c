import { resolve } from 'node:path'
import { quote } from '../../src/base/errors.ts'
import type { Context } from '../base/context.ts'
import { usageFailure } from '../base/failure.ts'
import { type Command, commands } from './commands.ts'
import { givenInFile } from './file.ts'
import { parseFlags } from './flags.ts'
import type { Given } from './given.ts'
import { type Key, type Setting, type Settings, table, variableOf } from './table.ts'
import { Unreadable } from './values.ts'

export interface Invocation {
  /** Has a `dir`, unless it has what stands in for one. */
  readonly settings: Settings
  readonly operand: string
}

/** Flags over variables over the file. */
export async function resolveInvocation(
  command: Command,
  args: readonly string[],
  env: Context['env'],
): Promise<Invocation> {
  const { keys, defaultDir } = commands[command]
  const { given, config = env.COLONY_CONFIG, operand } = parseFlags(command, args)
  const variables = keys.flatMap((key) => {
    const value = env[variableOf(key)]
    return value === undefined ? [] : { key, texts: [value], where: variableOf(key), folder: '.' }
  })
  // These each say where the server is, so a stronger source's word for one replaces a weaker one's for any.
  const places: readonly Key[] = command === 'status' ? ['dir', 'monitor'] : ['dir', 'database']
  const chosen = new Map<Key, Given>()
  for (const source of [config === undefined ? [] : await givenInFile(command, config), variables, given]) {
    const own = source.filter(({ key }) => keys.includes(key))
    if (own.some(({ key }) => places.includes(key))) for (const key of places) chosen.delete(key)
    for (const one of own) chosen.set(one.key, one)
  }
  if (chosen.has('dir') && chosen.has('database')) {
    throw usageFailure('Both dir and database are given, and a core has one store. Leave one out.')
  }
  const settings: Settings = Object.fromEntries([...chosen].map(([key, one]) => [key, read(one)]))
  return {
    settings: places.some((key) => chosen.has(key)) ? settings : { ...settings, dir: resolve(defaultDir) },
    operand,
  }
}

function read({ key, texts, where, folder }: Given): unknown {
  const { parse, isList, isSecret }: Setting<unknown> = table[key]
  const parsed = (text: string): unknown => {
    // An empty token, say from a variable that a script forgot to set, must not open a server to all.
    if (text === '') throw usageFailure(`${where} is empty. Give a value, or leave the setting out.`)
    try {
      return parse(text, folder)
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error
      throw usageFailure(`${where} ${isSecret ? 'cannot be used' : `is ${quote(text)}`}. ${error.message}.`)
    }
  }
  const values = isList ? texts.flatMap((text) => text.trim().split(/\s*,\s*|\s+/)) : texts.slice(-1)
  const all = values.map((text) => parsed(text.trim()))
  return isList ? all : all[0]
}
