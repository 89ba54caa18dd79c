import { InvalidArgumentError, MalformedError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { type Codec, convert, string } from '../wire/codec.ts'

/** What a register, a set or a log holds. */
export interface Value {
  /** Canonical, so two values are equal exactly when their texts are. */
  readonly json: string
  /** Deeply frozen, and parsed from `json` at the author too, so that every replica holds the same thing. */
  readonly data: unknown
}

/** The containers that enclose a part of a value, outermost first, and the key taken in each. */
interface Trail {
  readonly containers: object[]
  readonly keys: (string | number)[]
}

/** Later changes to `input` do not reach the result. */
export function capture(input: unknown): Value {
  const json = canonicalJson(input)
  return { json, data: deepFreeze(JSON.parse(json)) }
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

export const valueCodec: Codec<Value> = convert(string, parseCanonical, (value) => value.json)

function parseCanonical(json: string): Value {
  let data: unknown
  try {
    data = JSON.parse(json)
  } catch {
    throw new MalformedError('a value is not JSON')
  }
  // A second spelling of one value would be a second element of a set.
  if (tryCanonicalJson(data) !== json) throw new MalformedError('a value is nested too deeply or is not canonical')
  return { json, data: deepFreeze(data) }
}

function deepFreeze(data: unknown): unknown {
  if (typeof data !== 'object' || data === null) return data
  for (const part of Object.values(data)) deepFreeze(part)
  return Object.freeze(data)
}

function canonicalJson(input: unknown): string {
  return spell(input, { containers: [], keys: [] })
}

function spell(input: unknown, trail: Trail): string {
  if (input === null || typeof input === 'boolean' || typeof input === 'string' || Number.isFinite(input)) {
    return JSON.stringify(input)
  }
  if (!Array.isArray(input) && !isPlainObject(input)) {
    throw refusal(trail, `is ${describe(input)}. Use null, booleans, finite numbers, strings, arrays and plain objects`)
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
    if (part !== undefined) members.push(`${JSON.stringify(key)}:${spellPart(part, key, trail)}`)
  }
  return `{${members.join(',')}}`
}

function spellPart(part: unknown, key: string | number, trail: Trail): string {
  trail.keys.push(key)
  const json = spell(part, trail)
  trail.keys.pop()
  return json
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
  return new InvalidArgumentError(`Only JSON can be stored, but value${steps.join('')} ${problem}.`)
}
