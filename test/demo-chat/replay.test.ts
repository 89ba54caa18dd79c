import { readdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { eventually, folder } from '../support/cluster.ts'
import { launch } from './fixtures.ts'

const length = 60
const log = Array.from(
  { length },
  (_, line) => `[10:00] <user${line % 20}> ${line % 7 ? `remark number ${line}` : 'ok'}`,
)
// Consecutive speakers are on different nodes, so these chains cross the offline group's edge in both directions.
const links = log.flatMap((_, line) => (line % 6 === 0 ? [] : [`${line - 1} ${line} -`])).concat('2 40 -')

/** Runs the replay as npm does from a folder that holds the files, which is also its temporary folder. */
async function replayIn(files, ...args) {
  const dir = await folder()
  for (const [name, bytes] of Object.entries(files)) await writeFile(join(dir, name), bytes)
  const run = launch('replay/main.ts', args, { env: { INIT_CWD: dir, TMPDIR: dir } })
  return { ...run, leftovers: async () => (await readdir(dir)).filter((name) => name.startsWith('colony-')) }
}

test('a log is played through all four faults without a violation, and nothing is left behind', async () => {
  const files = { log: Buffer.from(`\ufeff${log.join('\r\n')}`, 'utf16le'), links: links.join('\n') }
  const { ended, leftovers } = await replayIn(files, 'log', '--replies', 'links', '--stall', '40')
  const { code, stdout, stderr } = await ended

  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout).toContain('Log: 60 messages from 20 speakers, 51 reply links')
  expect(stdout).toMatch(/core-1 was killed with SIGKILL; its clients \(border/)
  expect(stdout).toContain('core-1 was restarted')
  expect(stdout).toMatch(/group A returned .* shared [1-9]\d* message/)
  expect(stdout).toMatch(/group B migrated from core-[23].* to core-1/)
  expect(stdout).toMatch(/a1 moved from group A to group B .* 3 and 5 members/)
  expect(stdout).toContain('Played 60 messages from 12 nodes')
  expect(stdout).toMatch(/visible on another node .* 660\n/)
  expect(stdout).toContain('on 4 servers')
  expect(stdout).not.toContain('\r')
  expect(await leftovers()).toEqual([])
})

test('Ctrl-C in mid-run removes the temporary folder', async () => {
  const { child, output, ended, leftovers } = await replayIn({ log: log.join('\n') }, 'log', '--rate', '1')
  await eventually(() => output.stdout).toContain('the cluster is up')
  expect(await leftovers()).toHaveLength(1)
  child.kill('SIGINT')
  expect(await ended).toMatchObject({ code: 130, stderr: '' })
  expect(await leftovers()).toEqual([])
})

test('a line that cannot be understood ends the command before anything starts', async () => {
  const { ended } = await replayIn({ log: `${log[0]}\n\u001b[2Jwhat\n` }, 'log')
  const { code, stdout, stderr } = await ended
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' })
  expect(stderr).toMatch(/line 2 has .* It reads: \\u001b\[2Jwhat/)
})
