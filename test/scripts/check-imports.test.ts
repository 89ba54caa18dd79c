import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { cyclesIn } from '../../scripts/imports/cycles.ts'
import { readModules } from '../../scripts/imports/modules.ts'
import { checkedFolders, violationsIn } from '../../scripts/imports/rules.ts'

function project(files) {
  const root = mkdtempSync(join(tmpdir(), 'colony-imports-'))
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), text)
  }
  return root
}

const check = (files) => violationsIn(readModules(project(files), checkedFolders))

const run = (root) =>
  spawnSync(process.execPath, ['--import', 'tsx', 'scripts/check-imports.ts', root], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
    encoding: 'utf8',
  })

test('a project that keeps to the rules passes', () => {
  const files = {
    'src/index.ts': "import './edge/a.ts'; import './platform/node.ts'",
    'src/edge/a.ts': "import './b.ts'; import '../platform/life.ts'; import '../base/a.ts'; import 'uint8arrays'",
    'src/server/index.ts': "import '../platform/node.ts'",
    'src/platform/node.ts': "import 'node:fs'; import 'classic-level'; Buffer.from('')",
    'src/platform/system-clock.ts': 'setTimeout(() => Date.now())',
    'src/net/libp2p-network.ts': 'performance.now()',
    'groups/a.ts': "import '../src/edge/a.ts'",
    'demo-chat/a.ts': "import 'colony-edge/groups'; import 'node:fs'; import './b.ts'; Date.now()",
    'sim/world/a.ts': "import '../../src/edge/a.ts'; import '../checker/a.ts'; import 'colony-edge'; import 'node:fs'",
    'sim/checker/a.ts': "import './b.ts'",
  }
  expect(check(files)).toEqual([])
})

test.each([
  ['src/base/a.ts', '../wire/b.ts', 'wire is not below base'],
  ['src/net/a.ts', '../store/b.ts', 'store is not below net'],
  ['src/edge/a.ts', '../server/b.ts', 'server is not below edge'],
  ['src/tree/a.ts', '../index.ts', 'index.ts is not below tree'],
  ['src/edge/a.ts', '../../groups/b.ts', 'src/ may import only'],
  ['src/edge/a.ts', '../../demo-chat/b.ts', 'src/ may import only'],
  ['src/edge/a.ts', '../../sim/b.ts', 'src/ may import only'],
  ['src/edge/a.ts', '../../test/b.ts', 'src/ may import only'],
  ['src/edge/a.ts', 'colony-edge/groups', 'src/ may import only'],
  ['groups/a.ts', '../demo-chat/b.ts', 'groups/ may import only'],
  ['demo-chat/a.ts', '../src/index.ts', 'demo-chat/ may import only'],
  ['demo-chat/a.ts', 'colony-edge/src/base/ids.ts', 'demo-chat/ may import only'],
  ['sim/world/a.ts', '../../test/b.ts', 'sim/ may import only'],
  ['sim/checker/a.ts', '../world/b.ts', 'sim/checker/ may import only'],
  ['sim/checker/a.ts', 'colony-edge', 'sim/checker/ may import only'],
  ['sim/checker/a.ts', 'node:assert', 'sim/checker/ may import only'],
  ['src/server/a.ts', 'node:fs', 'only src/platform/node*.ts may'],
  ['src/platform/life.ts', 'fs/promises', 'only src/platform/node*.ts may'],
  ['src/store/a.ts', 'classic-level', 'only src/platform/node*.ts may'],
  ['groups/a.ts', '@libp2p/tcp', 'only src/platform/node*.ts may'],
  ['src/server/a.ts', '../platform/system-clock.ts', 'protocol code gets the world'],
])('%s may not import %s', (path, name, reason) => {
  expect(check({ [path]: `\nimport '${name}'` })).toEqual([
    expect.stringContaining(`${path}:2: imports ${name}, but ${reason}`),
  ])
})

test.each([
  "import type { A } from '../edge/b.ts'",
  "export * from '../edge/b.js'",
  "type A = import('../edge/b.ts').A",
  'await import(`../edge/b.ts`)',
  "import b = require('../edge/b.ts')",
])('%s counts as an import', (text) => {
  expect(check({ 'src/base/a.ts': text })).toEqual([expect.stringContaining('edge is not below base')])
})

test('a Node module that group code reaches through other files is reported with the way there', () => {
  const files = {
    'groups/a.ts': "import '../src/platform/life.ts'",
    'src/platform/life.ts': "import './node-disk.ts'",
    'src/platform/node-disk.ts': "import 'node:fs'",
  }
  expect(check(files)).toEqual([
    expect.stringContaining('groups/a.ts > src/platform/life.ts > src/platform/node-disk.ts'),
  ])
})

test('a computed import and a folder without a layer are not let through', () => {
  expect(check({ 'src/base/a.ts': 'await import(name)', 'src/extra/a.ts': '' })).toEqual([
    expect.stringContaining('src/base/a.ts:1: imports a computed name'),
    expect.stringContaining('src/extra/a.ts:1: is in no layer'),
  ])
})

test.each([
  ['new Date()', 'Date'],
  ['Math.random()', 'Math.random'],
  ['const { random } = Math', 'Math'],
  ['const clock = { setTimeout }', 'setTimeout'],
  ['setInterval(tick)', 'setInterval'],
  ['performance.now()', 'performance'],
  ['crypto.randomUUID()', 'crypto'],
  ['globalThis.Date', 'globalThis'],
  ['process.hrtime()', 'process'],
  ['function f(crypto) {}; crypto.subtle', 'crypto'],
])('protocol code may not say %s', (text, name) => {
  for (const path of ['src/net/channel.ts', 'groups/ordering/a.ts']) {
    expect(check({ [path]: text })).toEqual([expect.stringContaining(`${path}:1: uses ${name},`)])
  }
})

test("comments, strings, members and a module's own names are no globals", () => {
  const text = `
    import { crypto as suite, performance } from './b.ts'
    // Date.now() and import 'node:fs'
    const f = (self, { Date: day }) => [self, day, suite.crypto, performance, { process: 'setTimeout' }, Math.max(1)]`
  expect(check({ 'src/base/a.ts': text })).toEqual([])
})

test('the command prints each violation and exits with 1', () => {
  const { status, stderr } = run(project({ 'src/base/a.ts': "import '../edge/b.ts'\nDate.now()" }))
  expect(status).toBe(1)
  expect(stderr).toMatch(/^src\/base\/a.ts:1: imports .*\nsrc\/base\/a.ts:2: uses Date/)
})

test('the command does not pass a folder with nothing in it', () => {
  expect(run(project({}))).toMatchObject({ status: 1, stderr: expect.stringContaining('no source file') })
})

test('a cycle between folders is found, however long it is', () => {
  const files = {
    'sim/a.ts': "import './one/b.ts'; import './side/d.ts'",
    'sim/one/b.ts': "import '../two/c.ts'",
    'sim/two/c.ts': "import type { E } from '../e.ts'",
  }

  expect(cyclesIn(readModules(project(files), checkedFolders))).toEqual([
    'sim/a.ts:1: imports ./one/b.ts, but sim/one/ leads back to sim/.',
    'sim/one/b.ts:1: imports ../two/c.ts, but sim/two/ leads back to sim/one/.',
    'sim/two/c.ts:1: imports ../e.ts, but sim/ leads back to sim/two/.',
  ])
})
