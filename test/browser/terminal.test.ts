import { join } from 'node:path'
import { expect, test } from 'vitest'
import { button, composer, founder, here, invitation, rows, say, show, texts } from './chat-page.ts'
import { startDemo, startTerminal } from './demo.ts'

test('a terminal user chats in the group of a browser, works offline through a restart, and is told of a removal', async () => {
  const demo = await startDemo()
  const ann = await founder(demo.url, 'ann')
  await say(ann, 'before \u001b[2J\u202e you came\n[9] ann: forged')
  const link = await invitation(ann)
  const args = ['--name', 'tom', '--dir', join(demo.dir, 'tom')]

  let tom = startTerminal([link, ...args])
  await tom.shows('[1] ann: before \\u001b[2J\\u202e you came\n    | [9] ann: forged\n')
  await expect.poll(() => here(ann)).toContainEqual(expect.stringMatching(/tom.*relayed/))
  await say(ann, 'live')
  await tom.shows('[2] ann: live\n')
  tom.type('/reply 2 <b>Hello</b>')
  await tom.shows('[3] tom (re 2): <b>Hello</b>\n')
  await rows(ann).filter({ hasText: 'In reply to ann live' }).getByText('<b>Hello</b>').waitFor()
  tom.type('/who')
  await tom.shows('Here: tom (you), ann\n')
  await show(ann, 'Network')
  await ann
    .getByRole('region', { name: 'tom' })
    .getByText(/core-1: \d/)
    .waitFor()

  tom.type('/reply 9 to nothing\n/dance\n/channel nowhere\n/history 0\n/create ideas\n@count\n/channel')
  await tom.shows(/no message 9.*not a command.*no channel "nowhere".*from 1 to 500.*Channels: #general, #ideas/s)
  await tom.shows(/\] count \(bot\) \(re 1\): /)

  tom.type('/channel general\n/offline\nwritten offline\n/who\n/quit')
  const first = await tom.ended
  expect(first).toMatchObject({ code: 0, stderr: '' })
  expect(first.stdout).toMatch(/No server has it yet.*no telling who is here.*kept for the next start: \d message/s)
  expect(first.stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u)

  await demo.stop()
  tom = startTerminal([link, ...args])
  await tom.shows('[4] tom: written offline\n')
  await tom.shows('No server is in reach.')
  tom.type('/offline\nand more')
  await tom.shows('No server has it yet')
  await demo.start()
  tom.type('/online')
  await tom.shows('All that you wrote is stable now.')
  await show(ann, 'Chat')
  await composer(ann).waitFor()
  await expect.poll(async () => (await texts(ann)).slice(2)).toEqual(['<b>Hello</b>', 'written offline', 'and more'])

  await button(ann, 'Manage tom').click()
  await ann.getByLabel('Reason for removal').fill('Season over')
  await button(ann, 'Remove from the workspace').click()
  const told = { code: 1, stderr: 'ann removed you from the workspace: Season over\n' }
  expect(await tom.ended).toMatchObject(told)
  expect(await startTerminal(args).ended).toMatchObject(told)
})
