import { expect, test } from 'vitest'
import { parseLog, summarise } from '../../demo-chat/replay/log.ts'
import { parseOptions } from '../../demo-chat/replay/options.ts'

// U+0A0A holds the line feed's byte twice, and U+2028 ends a line for some readers.
const log = [
  '[09:00] <ann> which <b>rosé</b>? 🌹',
  '=== bo is now known as ben',
  '[09:01] <ben>  the red \u0a0a\u2028one',
  '[09:01]  * ann nods',
  '',
  '[09:02] <cy|away>',
  '',
].join('\n')
const replies = '0 0 -\n0 2 - \n3 5 -\n2 5 -\n0\t5\t-\n\n0 2 -\n'

const utf16le = (text) => Buffer.from(text, 'utf16le')
const parse = (logBytes, replyBytes) =>
  parseLog(
    { name: 'log', bytes: Buffer.from(logBytes) },
    replyBytes === undefined ? undefined : { name: 'replies', bytes: Buffer.from(replyBytes) },
  )

function failureOf(...files) {
  try {
    return parse(...files)
  } catch (error) {
    return [error.message, ...error.details]
  }
}

test('messages keep their text and get their parents, and the rest is counted as skipped', () => {
  const parsed = parse(log, replies)
  expect(parsed.messages).toEqual([
    { id: '1', author: 'ann', text: 'which <b>rosé</b>? 🌹', parents: [] },
    { id: '3', author: 'ben', text: ' the red \u0a0a\u2028one', parents: ['1'] },
    { id: '6', author: 'cy|away', text: '', parents: ['1', '3'] },
  ])
  expect(summarise(parsed).slice(0, 2)).toEqual([
    'Log: 3 messages from 3 speakers, 3 reply links',
    'Skipped: 1 action, 1 system line, 1 blank line, 1 thread start, 1 repeated link, 1 non-message link',
  ])
})

test.each(
  Object.entries({
    'a byte-order mark': (text) => `\ufeff${text}`,
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    'CR alone': (text) => text.replaceAll('\n', '\r'),
    'blank lines at the end': (text) => `${text}\n  \n`,
    'a space after each line': (text) => text.replaceAll('\n', ' \n'),
    'decomposed accents': (text) => text.normalize('NFD'),
    'no-break spaces between fields': (text) => text.replace(/(?<=\]|\d|<ann>|\*) /g, '\u00a0'),
    'no final newline': (text) => text.slice(0, -1),
    'UTF-16LE and CRLF': (text) => utf16le(`\ufeff${text.replaceAll('\n', '\r\n')}`),
    'UTF-16BE': (text) => utf16le(`\ufeff${text}`).swap16(),
    'unmarked UTF-16LE': utf16le,
    'unmarked UTF-16BE': (text) => utf16le(text).swap16(),
  }),
)('files saved with %s give the same result', (_, save) => {
  expect(parse(save(log), save(replies))).toEqual(parse(log, replies))
})

test('the digest changes with a text and with a link', () => {
  const logs = [parse(log, replies), parse(log.replace('red', 'pink'), replies), parse(log, '0 2 -')]
  expect(new Set(logs.map((parsed) => summarise(parsed).at(-1))).size).toBe(3)
})

test('every line that cannot be understood is named by its number', () => {
  const bytes = Buffer.concat([Buffer.from('[09:00] <ann> hi\nhello\n'), Buffer.from('[09:01] <ben> café\n', 'latin1')])
  expect(failureOf(bytes)).toEqual([
    'log: 2 lines cannot be understood.',
    expect.stringMatching(/^line 2 is not .* It reads: hello$/),
    expect.stringMatching(/^line 3 is not valid UTF-8/),
  ])
})

test('a line in terminal colours is refused with the cause', () => {
  expect(failureOf('\u001b[32m[09:00] <ann> hi\u001b[0m')[1]).toMatch(/^line 1 has terminal colour codes/)
})

test('UTF-16 that is cut short or has half a pair is named by its line', () => {
  expect(failureOf(utf16le('\ufeff=== a\n=== \ud83c\n=== bc').subarray(0, -1)).slice(1)).toEqual([
    expect.stringMatching(/^line 2 is not valid UTF-16LE/),
    expect.stringMatching(/^line 3 is not valid UTF-16LE/),
  ])
})

test('a link that is malformed, points past the log or runs backwards is named by its line', () => {
  expect(failureOf(log, '0 2 -\n0,2\n0 6 -\n2 0 -\n')).toEqual([
    'replies: 3 lines cannot be understood.',
    expect.stringMatching(/^line 2 is not "parent child -"/),
    expect.stringMatching(/^line 3 points past the log, whose lines are 0 to 5/),
    expect.stringMatching(/^line 4 has a reply that comes before its parent/),
  ])
})

test('a long list of bad lines is cut short', () => {
  expect(failureOf('what\n'.repeat(25)).at(-1)).toBe('and 5 more')
})

test('a log without messages, an empty reply file and UTF-32 are refused', () => {
  expect(() => parse('')).toThrow('has no message')
  expect(() => parse('=== only this\n')).toThrow('has no message')
  expect(() => parse(log, '')).toThrow('has no link')
  expect(() => parse([0xff, 0xfe, 0, 0, 0x5b, 0, 0, 0])).toThrow('UTF-32')
})

test.each([
  [[], 'Give one log'],
  [['a', 'b'], 'Give one log'],
  [['a', '--fast'], '--fast'],
  [['a', '--rate', 'x'], '--rate is "x"'],
  [['a', '--rate', '0.1', '--stall', '5'], 'every pause'],
])('the arguments %j are refused', (args, cause) => {
  expect(() => parseOptions(args)).toThrow(cause)
})
