import { InvalidArgumentError, quote } from './errors.ts'

/** An option that is passed over in silence can cost data, as a misspelt `dir` would. */
export function checkNames(options: unknown, known: readonly string[], of: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InvalidArgumentError(
      `The options of ${of} are ${quote(options)}. Give an object, with any of ${known.join(', ')}.`,
    )
  }
  const [unknown] = Object.entries(options).find(([name, value]) => value !== undefined && !known.includes(name)) ?? []
  if (unknown !== undefined)
    throw new InvalidArgumentError(`${quote(unknown)} is no option of ${of}. Give only ${known.join(', ')}.`)
}
