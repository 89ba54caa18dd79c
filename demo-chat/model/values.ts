import { ChatError } from './errors.ts'

export const maxNameChars = 64
/** The most that a `Date` can hold. */
const maxTimeMs = 8.64e15

/** Any writer can store any value, so what is read is taken apart with these and never trusted. */
export function fieldsOf(value: unknown): Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {}
}

export function isString(value: unknown): value is string {
  return typeof value === 'string'
}

export function isName(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '' && value.length <= maxNameChars
}

export function isTime(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value <= maxTimeMs
}

/** `what` begins the error's sentence, as in "A channel". */
export function checkName(name: string, what: string): void {
  if (!isName(name)) throw new ChatError(`${what} needs a name of 1 to ${maxNameChars} characters.`)
}
