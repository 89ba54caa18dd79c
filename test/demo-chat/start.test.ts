import { expect, test } from 'vitest'
import { eventually } from '../support/cluster.ts'
import { launch } from './fixtures.ts'

test('the script shows stages, offline work and replies, then piped lines are taken until they end', async () => {
  const input = [
    '/channel ideas',
    'one \u001b[2J\u202e two',
    '/offline',
    'only in the office',
    '/user dave',
    '/reply 7 too early',
    '/user nobody',
    '/dance',
    '/user bob',
    '/online',
    '/user dave',
    '/reply 6,7 //both',
    '/user carol',
    '@count',
  ].join('\n')
  const { code, stdout, stderr } = await launch('start.ts', [], { input }).ended

  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout).toMatch(/saved .*\n +ordered .*\n +accepted .*\n +stable /)
  expect(stdout).toContain('carol sees 3 messages: alice, dave, bob\n      dave sees 3 messages: alice, dave, dave\n')
  expect(stdout).toContain('[5] carol (re 3, 4): ')
  const merged = [...stdout.matchAll(/sees 5 messages: (.*)/g)].map(([, authors]) => authors)
  expect(merged).toEqual(Array(4).fill(merged[0]))

  expect(stdout).toContain(
    'dave #ideas:\n  [6] alice: one \\u001b[2J\\u202e two\n! The message to answer has not reached',
  )
  expect(stdout).toContain('! There is no user "nobody"')
  expect(stdout).toContain('! /dance is not a command')
  expect(stdout).toContain('  [7] alice: only in the office\n  [8] dave (re 6, 7): //both\n')
  expect(stdout).toContain('  [9] carol: @count\n  [10] count (re 9): carol has posted 1 of these 4 messages.\n')
  expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u)
})

test('Ctrl-C stops the chat quietly', async () => {
  const { child, output, ended } = launch('start.ts')
  await eventually(() => output.stdout).toContain('[1] alice')
  child.kill('SIGINT')
  expect(await ended).toMatchObject({ code: 130, stderr: '' })
})
