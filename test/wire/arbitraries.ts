import fc from 'fast-check'
import { expect } from 'vitest'
import { idBytes } from '../../src/base/ids.ts'
import { originOf, saltBytes } from '../../src/crypto/identity.ts'
import { rights } from '../../src/policy/change.ts'
import { tryDecode } from '../../src/wire/codec.ts'
import { fuzzCodec } from '../support/fuzz.ts'

/** Each byte of 1 opens one more list, option or variant, as deep as a format goes. The others claim huge counts. */
const floods = [0x00, 0x01, 0x02, 0x7f, 0xff].map((byte) => new Uint8Array(100_000).fill(byte))

/** `fuzzCodec`, and input that is as deeply nested and as oversized as bytes can spell. */
export function fuzzFormat(codec, values, use = undefined) {
  fuzzCodec(codec, values, use)
  for (const flood of floods) expect(tryDecode(codec, flood)).toBeUndefined()
}

export const record = (shape) => fc.record(shape, { noNullPrototype: true })
export const few = (item) => fc.array(item, { maxLength: 2 })
export const maybe = (item) => fc.option(item, { nil: undefined, freq: 2 })
export const uint = fc.oneof(fc.nat(3), fc.maxSafeNat())
export const bytes = fc.uint8Array({ maxLength: 8 })
export const fixed = (length) =>
  fc.nat(255).map((seed) => Uint8Array.from({ length }, (_, index) => seed * (index + 1)))
export const id = (length) => fixed(length).map((raw) => Buffer.from(raw).toString('hex'))
export const text = fc.string({ unit: 'grapheme', maxLength: 6 })
export const union = (variants) =>
  fc.oneof(...Object.entries(variants).map(([type, shape]) => record({ type: fc.constant(type), ...shape })))
const map = (key, value) => few(fc.tuple(key, value)).map((entries) => new Map(entries))
const distinct = (item, field) => fc.uniqueArray(item, { maxLength: 2, selector: (value) => value[field] })

const [bucket, object] = [id(idBytes.bucket), id(idBytes.object)]
export const principal = id(idBytes.principal)
export const epoch = id(idBytes.keyEpoch)
export const core = id(idBytes.core)
export const origin = id(idBytes.origin)
export const key = id(idBytes.bucket + idBytes.object)
export const vector = map(core, uint)
export const dots = map(origin, uint)
export const vectors = map(core, vector)

const part = fc.oneof(
  record({ object, body: bytes, digest: fc.constant(undefined) }),
  record({ object, body: fc.constant(undefined), digest: fixed(32) }),
)
export const version = record({ base: vector, dots })
const section = record({
  bucket,
  policy: dots,
  epoch,
  parts: distinct(part, 'object'),
  claim: maybe(bytes),
  saw: maybe(version),
})
const sections = distinct(section, 'bucket')

export const envelope = record({
  author: principal,
  salt: fixed(saltBytes),
  first: fc.integer({ min: 1, max: 200 }),
  last: fc.integer({ min: 200, max: 400 }),
  time: uint,
  base: vector,
  after: dots,
  isCheckpoint: fc.boolean(),
  sections,
  signature: fixed(64),
}).map((fields) => ({ ...fields, origin: originOf(fields.author, fields.salt) }))

export const entry = record({ core, position: uint, envelope, note: maybe(record({ horizon: vector, atMs: uint })) })

export const change = record({
  assignments: map(principal, fc.constantFrom(...rights)),
  newEpoch: maybe(epoch),
  shares: few(record({ to: principal, epochs: few(epoch), wrapped: bytes })),
  isStrict: fc.boolean(),
  authority: maybe(record({ origin, seq: uint })),
  invitation: maybe(record({ right: fc.constantFrom('read', 'write'), expiresMs: uint })),
  rule: maybe(bytes),
  limited: maybe(principal),
})

const named = maybe(record({ object, name: text }))
export const rule = union({
  allow: { subject: text, on: named, operations: maybe(few(text)) },
  role: { subject: text, role: maybe(text) },
  parent: { object, parent: named },
})
export const claim = map(object, few(text))

const permit = record({ principal, bucket, expiresMs: uint, signature: fixed(64) })
const permits = few(permit)
export const interest = record({ keys: few(key), permits })
export const request = record({
  atLeast: vector,
  version: maybe(vector),
  since: map(key, vector),
  permits: map(bucket, permits),
})
export const fetched = record({ entries: few(entry), through: map(key, vector), denied: few(key), pruned: few(key) })
export const advance = record({
  unwatched: few(key),
  from: vector,
  to: vector,
  time: uint,
  entries: few(entry),
  covered: dots,
  watching: few(key),
  due: few(key),
})
export const call = union({
  base: {},
  buckets: { permit },
  stamped: { permit, dots, since: map(object, vector), through: vector },
  procedure: {
    caller: principal,
    base: vector,
    mayLag: fc.boolean(),
    keys: map(principal, bytes),
    sealed: bytes,
    signature: fixed(64),
  },
})
export const answer = union({
  sealed: { sealed: bytes },
  later: { base: vector },
  declined: { reason: text },
  buckets: { buckets: few(record({ id: bucket, creator: principal, right: fc.constant('keep') })) },
  stamped: { dots, doubtful: dots },
})
