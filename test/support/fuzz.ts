import fc from 'fast-check'
import { expect } from 'vitest'
import { MalformedError } from '../../src/base/errors.ts'
import { type Codec, decode, encode, tryDecode, uint } from '../../src/wire/codec.ts'

/** `fc.assert` with a fixed seed, so that a failure repeats. */
export function check<T>(property: fc.IRawProperty<T>, numRuns = 100) {
  return fc.assert(property, { seed: 2021, numRuns })
}

const position = fc.nat()
const damage = fc.array(
  fc.oneof(
    fc.record({ position, drop: fc.nat(2), put: fc.uint8Array({ maxLength: 2 }) }),
    // Wherever a length or a count stands, this makes it oversized.
    fc.record({
      position,
      drop: fc.constant(1),
      put: fc.constantFrom(2 ** 21, 2 ** 32, Number.MAX_SAFE_INTEGER).map((huge) => encode(uint, huge)),
    }),
  ),
  { minLength: 1, maxLength: 3 },
)

/** Random bytes, and valid encodings with a few bytes changed, which get much further into a decoder. */
function junk<T>(codec: Codec<T>, values: fc.Arbitrary<T>) {
  const damaged = fc.tuple(values, damage).map(([value, edits]) => {
    const bytes = [...encode(codec, value)]
    for (const { position, drop, put } of edits) bytes.splice(position % (bytes.length + 1), drop, ...put)
    return Uint8Array.from(bytes)
  })
  return fc.oneof({ arbitrary: damaged, weight: 3 }, fc.uint8Array({ maxLength: 64 }))
}

/**
 * Asserts that `values` survive a round trip, that truncated and overlong encodings are refused, and that junk either
 * throws a `MalformedError` or decodes to a value that survives a round trip. `use` is given each such value.
 */
export function fuzzCodec<T>(codec: Codec<T>, values: fc.Arbitrary<T>, use: (value: T) => void = () => {}) {
  check(
    fc.property(values, position, (value, cut) => {
      const bytes = encode(codec, value)
      expect(decode(codec, bytes)).toEqual(value)
      expect(() => decode(codec, Uint8Array.from([...bytes, 0]))).toThrow(MalformedError)
      if (bytes.length > 0) expect(() => decode(codec, bytes.subarray(0, cut % bytes.length))).toThrow(MalformedError)
    }),
    60,
  )
  check(
    fc.property(junk(codec, values), (bytes) => {
      const value = tryDecode(codec, bytes)
      if (value === undefined) return
      expect(decode(codec, encode(codec, value))).toEqual(value)
      use(value)
    }),
    200,
  )
}
