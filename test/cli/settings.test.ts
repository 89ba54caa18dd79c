import { writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { commands } from '../../cli/settings/commands.ts'
import { resolveInvocation } from '../../cli/settings/resolve.ts'
import { folder } from '../support/cluster.ts'
import { colony } from './command.ts'

async function saved(contents) {
  const path = join(await folder(), 'colony.yaml')
  await writeFile(path, contents)
  return path
}

const settingsOf = async (args, env = {}, command = 'core') => (await resolveInvocation(command, args, env)).settings

test('a flag overrides a variable, which overrides the file', async () => {
  const config = await saved('k: 1\nquotaLinks: 1\nretention: 1h\nlisten: [a, b]\ndir: store')
  const env = { COLONY_CONFIG: config, COLONY_K: '2', COLONY_QUOTA_LINKS: '2', COLONY_PEERS: 'c, d' }

  expect(await settingsOf(['--k', '3', '--origin', 'e', '--origin=f'], env)).toEqual({
    ...{ k: 3, quotaLinks: 2, retention: 3_600_000, listen: ['a', 'b'], peers: ['c', 'd'], origins: ['e', 'f'] },
    dir: join(dirname(config), 'store'),
  })
})

test("a stronger source's store replaces a weaker one's, and there is a folder by default", async () => {
  expect(await settingsOf(['--database', 'url'], { COLONY_DIR: 'here' })).toEqual({ database: 'url' })
  expect(await settingsOf([])).toEqual({ dir: resolve('colony-data') })
})

test("a tool takes a server's file, and uses what it needs of it", async () => {
  const config = await saved('{ "dir": "/store", "k": 2, "monitor": 9464 }')

  expect(await settingsOf(['out', '--config', config], {}, 'backup')).toEqual({ dir: resolve('/store') })
})

const yaml = '# Zürich\nauthenticate: 0123é\nquotaBytesPerHour: 1.5 MB\nrelay: No\npeers: []\n'
const json = '{\n\t"authenticate": "0123é",\n\t"quotaBytesPerHour": 1500000,\n\t"relay": false,\n\t"peers": [],\n}'
const utf16 = (text) => Buffer.from(text, 'utf16le')
const forms = {
  'as it is': (text) => text,
  'with a byte-order mark and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'with CR alone': (text) => text.replaceAll('\n', '\r'),
  'in UTF-16': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'in big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'in UTF-16 with no mark': utf16,
}

test.each(Object.keys(forms))('a file saved %s gives the same settings', async (form) => {
  for (const text of [yaml, json]) {
    const { dir: _, ...settings } = await settingsOf(['--config', await saved(forms[form](text))])

    expect(settings).toEqual({ authenticate: '0123é', quotaBytesPerHour: 1_500_000, relay: false, peers: [] })
  }
})

test.each([
  ['k: 1\nlistne: x', /^"listne", on line 2 of ".*", is no setting of colony core\. Did you mean listen\?$/],
  ['connect: x', /is no setting of colony core\. Use dir, database, k,/],
  ['k: two', /^k, on line 1 .* is "two"\. Give a whole number from 1 to 256/],
  ['k: 1\nk: 2', /mistake on line 2 .*duplicate key/],
  ['k: [1, 2]', /is not a single value/],
  ['retention: 30', /Give a number and one of the units/],
  ['quotaBytesPerHour: 1.000 MB', /Give a number of bytes/],
  ['authenticate:', /is empty/],
  ['authenticate: null', /is empty/],
  ['authenticate: “secret”', /curly quotes/],
  ['authenticate: "secret', /^(?!.*secret).*mistake on line 1/],
  ['dir: ~/colony', /without ~/],
  ['', /holds no settings/],
  ['k=2', /holds no settings/],
  ['dir: a\ndatabase: b', /one store/],
  [Buffer.from('k: 1\nauthenticate: é', 'latin1'), /^Line 2 .* Save the file as UTF-8/],
])('the file %j gets one line with the cause and the remedy', async (contents, message) => {
  expect(await colony(['core', '--config', await saved(contents)])).toEqual({
    code: 2,
    error: expect.stringMatching(message),
  })
})

test.each([
  [['start'], /"start" is not a command/],
  [['core', '--peers', 'x'], /Did you mean --peer\?/],
  [['core', '--dir', '--k', '2'], /--dir has no value/],
  [['core', '--config', 'no such file'], /it does not exist/],
  [['core', '--monitor', 'http://x'], /Give a port, or a host and a port/],
  [['core', '--listen', 'localhost:4100'], /"localhost:4100" is not an address to listen on\. Give/],
  [['core', '--listen', '/ip4/127.0.0.1/tcp/0/tls/ws'], /there is no certificate/],
  [['core', '--tls-key', 'key.pem'], /Give both/],
  [['core', '--procedures', 'no such module.js'], /cannot be loaded/],
  [['border'], /Give its address with --connect/],
  [['backup'], /No file is named/],
  [['demo', '--port', '65536'], /from 0 to 65535/],
  [['demo', '--dir='], /--dir is empty/],
  [['demo', '8080'], /"8080" belongs to no flag/],
  [['demo', '--\u001b[2J'], /^"--\\u001b\[2J" is no setting/],
])('the arguments %j get one line with the cause and the remedy', async (args, message) => {
  expect(await colony(args)).toEqual({ code: 2, error: expect.stringMatching(message) })
})

test('an empty variable does not pass for no token', async () => {
  expect(await colony(['core'], { COLONY_AUTHENTICATE: '' })).toEqual({
    code: 2,
    error: expect.stringMatching(/is empty/),
  })
})

test('every example in the help is accepted, and the help is what the baseline has', async () => {
  for (const [name, { examples }] of Object.entries(commands)) {
    for (const example of examples) {
      const args = example
        .split(`colony ${name}`)[1]
        .replace('core.yaml', await saved('k: 1'))
        .split(' ')
        .slice(1)
      await expect(resolveInvocation(name, args, {})).resolves.toHaveProperty('settings')
    }
  }
  const pages = await Promise.all(
    [[], ...Object.keys(commands).map((name) => [name])].map((args) => colony([...args, '--help'])),
  )

  await expect(pages.map(({ output }) => output).join('\n')).toMatchFileSnapshot('../../api/command.txt')
})
