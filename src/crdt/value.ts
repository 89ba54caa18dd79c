import { fromString, toString as toText } from 'uint8arrays'
import { InvalidArgumentError, MalformedError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { type Codec, convert, string } from '../wire/codec.ts'
import { freezeWith, frozenArray } from './frozen.ts'

export { frozenArray, frozenRecord } from './frozen.ts'

/** What a register, a set or a log holds: JSON, with byte arrays at any depth. */
export interface Value {
  /** Canonical, so two values are equal exactly when their texts are. */
  readonly json: string
  /**
   * Parsed from `json` at the author too, so that every replica holds the same thing. It is deeply frozen, unless it is
   * itself a byte array, which must be copied before a reader gets it.
   */
  readonly data: unknown
}

/** The containers that enclose a part of a value, outermost first, and the key taken in each. */
interface Trail {
  readonly containers: object[]
  readonly keys: (string | number)[]
}

/** Bytes are spelt `{"$bytes":"<base64>"}`. A user's key that ends in this gets one more `$` in front. */
const bytesKey = '$bytes'

/** Later changes to `input` do not reach the result. */
export function capture(input: unknown): Value {
  const json = canonicalJson(input)
  const parsed: unknown = JSON.parse(json)
  return { json, data: json.includes(bytesKey) ? revive(parsed, 0) : deepFreeze(parsed) }
}

/** Undefined for what is not a value. */
export function tryCanonicalJson(input: unknown): string | undefined {
  try {
    return canonicalJson(input)
  } catch (error) {
    if (error instanceof InvalidArgumentError) return undefined
    throw error
  }
}

export const valueCodec: Codec<Value> = convert(string, parseValue, (value) => value.json)

/** The value whose `json` this is. Any other text is malformed. */
export function parseValue(json: string): Value {
  const isPlain = !json.includes(bytesKey)
  let data: unknown
  try {
    data = isPlain ? JSON.parse(json) : revive(JSON.parse(json), 0)
  } catch {
    throw new MalformedError('a value is not JSON with bytes in base64')
  }
  // A second spelling of one value would be a second element of a set.
  if (isPlain && freezeIfSorted(data, 0) && JSON.stringify(data) === json) return { json, data }
  if (tryCanonicalJson(data) !== json) throw new MalformedError('a value is nested too deeply or is not canonical')
  return { json, data: isPlain ? deepFreeze(data) : data }
}

/** Stops below the deepest level allowed, which the check for a canonical spelling then refuses. */
function revive(parsed: unknown, depth: number): unknown {
  if (typeof parsed !== 'object' || parsed === null || depth > limits.maxValueDepth) return parsed
  if (Array.isArray(parsed)) return frozenArray(parsed.map((part) => revive(part, depth + 1)))
  const base64: unknown = Reflect.get(parsed, bytesKey)
  // Under Node the decoder gives a Buffer, whose `slice` does not copy.
  if (typeof base64 === 'string') return new Uint8Array(fromString(base64, 'base64'))
  return freezeWith(
    {},
    Object.entries(parsed).map(([key, part]) => [key.endsWith(bytesKey) ? key.slice(1) : key, revive(part, depth + 1)]),
  )
}

function deepFreeze(data: unknown): unknown {
  if (typeof data !== 'object' || data === null) return data
  for (const part of Object.values(data)) deepFreeze(part)
  return Object.freeze(data)
}

/** Whether it is shallow enough, and its keys are in order. `JSON.stringify` then spells it canonically, and faster. */
function freezeIfSorted(data: unknown, depth: number): boolean {
  if (typeof data !== 'object' || data === null) return true
  if (depth >= limits.maxValueDepth) return false
  Object.freeze(data)
  if (Array.isArray(data)) return data.every((part) => freezeIfSorted(part, depth + 1))
  let last = ''
  for (const key in data) {
    if (key < last || !freezeIfSorted((data as Record<string, unknown>)[key], depth + 1)) return false
    last = key
  }
  return true
}

function canonicalJson(input: unknown): string {
  return spell(input, { containers: [], keys: [] })
}

function spell(input: unknown, trail: Trail): string {
  if (input === null || typeof input === 'boolean' || typeof input === 'string' || Number.isFinite(input)) {
    return JSON.stringify(input)
  }
  if (!Array.isArray(input) && !isPlainObject(input)) {
    if (isBytes(input)) return `{"${bytesKey}":"${toText(new Uint8Array(input), 'base64')}"}`
    const allowed = 'null, booleans, finite numbers, strings, Uint8Arrays, arrays and plain objects'
    throw refusal(trail, `is ${describe(input)}. Use ${allowed}`)
  }
  if (trail.containers.includes(input)) throw refusal(trail, 'contains itself. Break the cycle')
  if (trail.containers.length >= limits.maxValueDepth) {
    throw refusal(trail, `is nested more than ${limits.maxValueDepth} deep. Flatten the value`)
  }
  trail.containers.push(input)
  const json = Array.isArray(input) ? spellArray(input, trail) : spellObject(input, trail)
  trail.containers.pop()
  return json
}

function spellArray(input: readonly unknown[], trail: Trail): string {
  // Unlike `map`, `Array.from` visits holes.
  return `[${Array.from(input, (part, index) => spellPart(part, index, trail)).join(',')}]`
}

function spellObject(input: Record<string, unknown>, trail: Trail): string {
  const members: string[] = []
  for (const key of Object.keys(input).sort()) {
    const part = input[key]
    const escaped = key.endsWith(bytesKey) ? `$${key}` : key
    if (part !== undefined) members.push(`${JSON.stringify(escaped)}:${spellPart(part, key, trail)}`)
  }
  return `{${members.join(',')}}`
}

function spellPart(part: unknown, key: string | number, trail: Trail): string {
  trail.keys.push(key)
  const json = spell(part, trail)
  trail.keys.pop()
  return json
}

/** Not `instanceof`, which misses an array from another frame. */
function isBytes(input: unknown): input is Uint8Array {
  return ArrayBuffer.isView(input) && Reflect.get(input, Symbol.toStringTag) === 'Uint8Array'
}

/** Does not compare with `Object.prototype`, since an object from another frame has that frame's. */
function isPlainObject(input: unknown): input is Record<string, unknown> {
  if (typeof input !== 'object' || input === null) return false
  const prototype: unknown = Object.getPrototypeOf(input)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

/** Names an argument in an error message, without running any of its code to make a string of it. */
export function describe(input: unknown): string {
  if (input === undefined || input === null || typeof input === 'number') return String(input)
  if (typeof input !== 'object') return `a ${typeof input}`
  const name: unknown = Object.getPrototypeOf(input)?.constructor?.name
  return typeof name === 'string' ? `an instance of ${quote(name)}` : 'an object'
}

function refusal(trail: Trail, problem: string): InvalidArgumentError {
  const steps = trail.keys.map((key) => {
    if (typeof key === 'number') return `[${key}]`
    return /^[A-Za-z_$][\w$]{0,63}$/.test(key) ? `.${key}` : `[${quote(key)}]`
  })
  return new InvalidArgumentError(`Only JSON and bytes can be stored, but value${steps.join('')} ${problem}.`)
}
