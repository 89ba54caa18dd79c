// Prints the messages that test/compatibility/messages.test.ts reads. docs/compatibility.md says when to run it.
import fc from 'fast-check'
import { decode, encode } from '../../src/wire/codec.ts'
import { asJson, formats, hex } from './messages.ts'

/** The fields that a message has, each with the variants that lead to it. */
function fieldsOf(part, path = '') {
  if (typeof part !== 'object') return [typeof part === 'boolean' ? `${path}=${part}` : path]
  const here = part.type ? `${path}:${part.type}` : path
  return Object.entries(part).flatMap(([key, inner]) => fieldsOf(inner, Array.isArray(part) ? here : `${here}.${key}`))
}

for (const [format, [codec, values]] of Object.entries(formats)) {
  const samples = fc.sample(values, { seed: 1, numRuns: 3000 }).map((value) => encode(codec, value))
  const shown = new Set()
  for (const bytes of samples.sort((a, b) => a.length - b.length)) {
    const message = asJson(decode(codec, bytes))
    const fields = fieldsOf(message)
    if (fields.every((field) => shown.has(field))) continue
    for (const field of fields) shown.add(field)
    console.log(JSON.stringify({ format, bytes: hex(bytes), message }))
  }
}
