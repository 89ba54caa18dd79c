import { readFile } from 'node:fs/promises'
import { expect, test } from 'vitest'
import { decode, encode } from '../../src/wire/codec.ts'
import { asJson, formats, hex } from './messages.ts'

const text = await readFile(new URL('format-1/messages.jsonl', import.meta.url), 'utf8')
const recorded = text
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line))

test.each(Object.keys(formats))('the messages of version 1 are read and written as they were: %s', (name) => {
  const [codec] = formats[name]
  const own = recorded.filter(({ format }) => format === name)
  expect(own).not.toEqual([])
  for (const { bytes, message } of own) {
    const decoded = decode(codec, Buffer.from(bytes, 'hex'))
    expect(asJson(decoded)).toEqual(message)
    expect(hex(encode(codec, decoded))).toBe(bytes)
  }
})
