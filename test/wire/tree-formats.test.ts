import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError, MalformedError } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { zero } from '../../src/causal/vector.ts'
import { BucketKey, bucketIdOf } from '../../src/crypto/bucket-key.ts'
import { openPart, sealPart } from '../../src/edge/part-body.ts'
import { versionToken } from '../../src/edge/versions.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { Admission } from '../../src/policy/admission.ts'
import { change } from '../../src/policy/change.ts'
import { claim, rule } from '../../src/policy/sealed.ts'
import { savedTaints } from '../../src/policy/taints.ts'
import { Verifier } from '../../src/policy/verifier.ts'
import { invocation, outcome } from '../../src/wire/call-messages.ts'
import { decode, encode, uint } from '../../src/wire/codec.ts'
import { coreMessage } from '../../src/wire/core-messages.ts'
import { sizeOf, strip } from '../../src/wire/envelope.ts'
import { entry, envelope, signedDigest } from '../../src/wire/envelope-codec.ts'
import { downward, upward } from '../../src/wire/tree-messages.ts'
import { changePart, header } from '../security/forging.ts'
import { check } from '../support/fuzz.ts'
import * as any from './arbitraries.ts'
import { fuzzFormat } from './arbitraries.ts'
import * as messages from './tree-messages.ts'

const author = 'aa'.repeat(64)
const someId = '11'.repeat(16)

test('the envelope decoder survives junk, and whatever it lets through can be judged', () => {
  const verifier = new Verifier(nodeSuite)
  fuzzFormat(envelope, any.envelope, (value) => {
    expect(verifier.isGenuine(value)).toBe(false)
    expect(signedDigest(strip(value, () => false))).toEqual(signedDigest(value))
  })
})

test('an envelope is refused if its numbers are impossible, it is too large, or it names something twice', () => {
  const part = { object: someId, body: new Uint8Array(1), digest: undefined }
  const section = { bucket: someId, policy: zero, epoch: someId, parts: [part] }
  const roundTrip = (fields) =>
    decode(envelope, encode(envelope, { ...header(author, fields), signature: new Uint8Array(64) }))
  const faults = [
    { first: 0 },
    { first: 2, last: 1 },
    { last: limits.maxEnvelopeTransactions + 1 },
    { sections: [section, section] },
    { sections: [{ ...section, parts: [part, part] }] },
    { sections: [{ ...section, parts: [{ ...part, body: new Uint8Array(limits.maxEnvelopeBytes) }] }] },
  ]

  expect(sizeOf(roundTrip({ last: limits.maxEnvelopeTransactions, sections: [section] }))).toBeGreaterThan(0)
  for (const fields of faults) expect(() => roundTrip(fields)).toThrow(MalformedError)
})

test('the entry decoder survives junk', () => {
  fuzzFormat(entry, any.entry)
})

test("the decoder of a client's messages survives junk", () => {
  fuzzFormat(upward, messages.upward)
})

test("the decoder of a server's messages survives junk", () => {
  fuzzFormat(downward, messages.downward)
})

test("the decoder of a core's messages survives junk", () => {
  fuzzFormat(coreMessage, messages.core)
})

test('the decoders of what a call has under its seal survive junk', () => {
  fuzzFormat(invocation, messages.invocation)
  fuzzFormat(outcome, messages.outcome)
})

test('a version survives a round trip and stray white space, and a damaged one is another or refused by name', () => {
  const property = fc.property(
    any.version,
    fc.nat(),
    fc.string({ unit: 'binary', maxLength: 3 }),
    (version, position, put) => {
      const text = versionToken.format(version)
      expect(versionToken.parse(` ${text}\r\n`)).toEqual(version)
      expect(() => versionToken.parse(text.slice(0, position % text.length))).toThrow(InvalidArgumentError)
      try {
        versionToken.format(versionToken.parse([...text].toSpliced(position % text.length, 1, put).join('')))
      } catch (error) {
        expect(error).toBeInstanceOf(InvalidArgumentError)
      }
    },
  )
  check(property, 200)
})

test('the decoder of admission changes survives junk, and no change that it lets through unseats the creator', () => {
  const bucket = bucketIdOf(author, someId)
  const admission = new Admission(bucket)
  const add = (value) => admission.add(header(author), { bucket, policy: admission.heads, parts: [changePart(value)] })
  expect(add({ newEpoch: someId })).toBe(true)

  fuzzFormat(change, any.change, add)

  expect(admission.can(author, 'own')).toBe(true)
})

test('the decoders of rules, claims and taints survive junk', () => {
  fuzzFormat(rule, any.rule)
  fuzzFormat(claim, any.claim)
  fuzzFormat(savedTaints, any.few(any.record({ origin: any.origin, seq: any.uint, stamps: any.vector, by: any.dots })))
})

const key = new BucketKey(new Uint8Array(32))
const object = someId + someId
const span = { origin: someId, first: 5, last: 8, time: 1000 }
const edits = fc
  .subarray([5, 6, 7, 8], { minLength: 1 })
  .chain((seqs) =>
    fc.tuple(
      ...seqs.map((seq) =>
        any.record({ seq: fc.constant(seq), time: fc.constantFrom(0, 700, 992 + seq), ops: any.few(any.bytes) }),
      ),
    ),
  )

/** The edits, as a writer with a modified client could seal them: `damage` changes the plaintext. */
function sealDamaged(values, damage) {
  const careless = { seal: (plain, place, random) => key.seal(damage(plain), place, random) }
  return sealPart(values, object, span, careless, systemRandom)
}

test('a part gives back its edits, and holds nothing once it is cut short or changed, inside the seal or outside', () => {
  const property = fc.property(edits, fc.nat(), (values, position) => {
    const sealed = sealPart(values, object, span, key, systemRandom)
    const broken = [
      sealed.subarray(0, position % sealed.length),
      sealed.map((byte, index) => (index === position % sealed.length ? byte ^ 1 : byte)),
      sealDamaged(values, (plain) => plain.subarray(0, position % plain.length)),
      sealDamaged(values, (plain) => Uint8Array.of(...plain, 0)),
    ]

    expect(openPart(sealed, object, span, key)).toEqual(values)
    expect(broken.flatMap((part) => openPart(part, object, span, key))).toEqual([])
  })
  check(property, 60)
})

test("junk under a good seal gives only edits within the envelope's own numbers", () => {
  const insert = fc.oneof(
    any.bytes,
    any.uint.map((count) => encode(uint, count)),
    fc.constant(new Uint8Array(5000).fill(1)),
  )
  const property = fc.property(edits, fc.nat(), insert, (values, position, put) => {
    const sealed = sealDamaged(values, (plain) =>
      Uint8Array.from([...plain].toSpliced(position % plain.length, 1, ...put)),
    )

    const opened = openPart(sealed, object, span, key)

    expect(opened.filter(({ seq, time }) => seq < span.first || seq > span.last || time > span.time)).toEqual([])
  })
  check(property, 200)
})
