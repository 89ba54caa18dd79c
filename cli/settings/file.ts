import { dirname, resolve } from 'node:path'
import { isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseDocument } from 'yaml'
import { quote } from '../../src/base/errors.ts'
import { usageFailure } from '../base/failure.ts'
import { type Command, commands } from './commands.ts'
import { type Given, unknownName } from './given.ts'
import { type Key, table } from './table.ts'
import { readText } from './text-file.ts'

/** The settings in a YAML or JSON file. Every value is read as text, so a token such as 0123 stays what it is. */
export async function givenInFile(command: Command, path: string): Promise<Given[]> {
  const lineCounter = new LineCounter()
  const text = await readText(path, 'configuration file')
  const { contents, errors, warnings } = parseDocument(text, { schema: 'failsafe', lineCounter, prettyErrors: false })
  const at = (offset = 0): string => `line ${lineCounter.linePos(offset).line} of ${quote(path)}`
  const [mistake] = [...errors, ...warnings]
  if (mistake) {
    // The parser's own words may quote a secret.
    const cause = mistake.code.toLowerCase().replaceAll('_', ' ')
    throw usageFailure(
      `There is a mistake on ${at(mistake.pos[0])} (${cause}). Write YAML or JSON, indent with spaces, and put odd values and Windows paths in single quotes.`,
    )
  }
  // An empty one is more likely a failed copy than a wish to run with no token.
  if (!isMap(contents)) throw usageFailure(`${quote(path)} holds no settings. Write one "key: value" to a line.`)
  const { keys, isTool } = commands[command]
  const known: readonly string[] = isTool ? [...keys, ...commands.core.keys, ...commands.border.keys] : keys
  return contents.items.map(({ key: name, value }) => {
    const [key, place] = [String(isScalar(name) ? name.value : '') as Key, at(name?.range[0])]
    if (!known.includes(key)) throw unknownName(command, key, `, on ${place},`, String)
    const where = `${key}, on ${place},`
    const texts = (isSeq(value) && 'isList' in table[key] ? value.items : [value]).map((node) => textOf(node, where))
    return { key, texts, where, folder: dirname(resolve(path)) }
  })
}

function textOf(node: ParsedNode | null, where: string): string {
  const isNull = node === null || (isScalar(node) && node.type === 'PLAIN' && /^(?:null|~)$/i.test(node.source))
  if (isNull) return ''
  if (!isScalar(node)) throw usageFailure(`${where} is not a single value. Give one, in quotes if it has odd signs.`)
  // They would silently become part of a token or a folder's name.
  if (/^[‘’“”„«]/.test(node.source)) throw usageFailure(`${where} is in curly quotes. Use straight ones.`)
  return String(node.value)
}
