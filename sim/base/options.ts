import { messageOf, quote } from '../../src/base/errors.ts'

/** Parses this process's arguments. If `parse` throws, it prints why and the usage, and ends the process with 2. */
export function parseOrExit<Options>(parse: (args: string[]) => Options, usage: string): Options {
  try {
    return parse(process.argv.slice(2))
  } catch (error) {
    console.error(`${messageOf(error)}\n${usage}`)
    return process.exit(2)
  }
}

export function wholeNumber(flag: string, text: string, least: number): number {
  if (!/^\d{1,12}$/.test(text) || Number(text) < least) {
    throw new Error(`${flag} is ${quote(text)}. Give a whole number from ${least} on.`)
  }
  return Number(text)
}
