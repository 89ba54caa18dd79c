import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cp, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { build } from 'esbuild'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { programOn, programs } from '../manual/blocks.ts'

const root = fileURLToPath(new URL('../..', import.meta.url))
// What `npm run` sets would point the npm in here back at the clone.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(?:npm_(?!config_)|npm_config_local_prefix|INIT_CWD|COLONY_)/.test(name),
)
const env = { ...Object.fromEntries(inherited), FORCE_COLOR: '0' }
const run = (cwd, command, ...args) => promisify(execFile)(command, args, { cwd, env })

const sources = {
  async 'npm pack'(scratch) {
    await run(root, 'npm', 'pack', '--pack-destination', scratch)
    return join(scratch, (await readdir(scratch))[0])
  },
  /** Of the files as they are now, committed or not. */
  async 'a git URL'(scratch) {
    const clone = join(scratch, 'clone')
    const filter = (path) => !/^(?:\.git|node_modules|dist|build|data)$/.test(relative(root, path))
    await cp(root, clone, { recursive: true, filter })
    const author = ['-c', 'user.name=Colony', '-c', 'user.email=colony@localhost']
    for (const args of [['init'], ['add', '.'], [...author, 'commit', '-qm', 'Colony']])
      await run(clone, 'git', ...args)
    return `git+${pathToFileURL(clone)}`
  },
}

/** In a process group of its own, so that a signal reaches what npx has started. */
function start(cwd, command, ...args) {
  const child = spawn(command, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'inherit'] })
  const chunks = []
  child.stdout.on('data', (chunk) => chunks.push(chunk))
  const ended = once(child, 'close')
  const stop = (signal = 'SIGTERM') => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal)
    return ended
  }
  onTestFinished(() => stop())
  const output = () => chunks.join('')
  return { stop, output, prints: (text) => expect.poll(output, { timeout: 60_000 }).toContain(text) }
}

describe.each(Object.keys(sources))('installed in an empty folder from %s', (source) => {
  let scratch
  let app
  beforeAll(async () => {
    scratch = await mkdtemp(join(tmpdir(), 'colony-package-'))
    const given = await sources[source](scratch)
    app = join(scratch, 'app')
    await mkdir(app)
    await run(app, 'npm', 'install', '--prefix', app, '--prefer-offline', '--no-audit', '--no-fund', given)
  })
  afterAll(() => rm(scratch, { recursive: true, force: true }))

  test.each(programs)('the program in %s prints what its comments say, and ends by itself', async (page) => {
    const { code, output } = programOn(page)
    await writeFile(join(app, 'example.mjs'), code)

    expect(output).not.toBe('')
    expect(await run(app, process.execPath, 'example.mjs')).toEqual({ stdout: output, stderr: '' })
  })

  test('npx colony demo serves the page and its servers', async () => {
    const demo = start(app, 'npx', '--no-install', 'colony', 'demo', '--port', '0')
    await demo.prints('Ctrl-C')
    const [url] = /http:\S+/.exec(demo.output())
    const textAt = async (path) => (await fetch(url + path)).text()

    expect(await textAt('')).toContain('main.js')
    expect(await textAt('main.js')).toContain('/colony/tree/1')
    expect(await textAt('licences.txt')).toContain('==== react ')
    expect(JSON.parse(await textAt('config.json')).servers).toHaveLength(4)
  })

  test('a core stops cleanly on SIGTERM, starts again after SIGKILL, and a second on its folder gets one line', async () => {
    const colony = join(app, 'node_modules/.bin/colony')
    const killed = start(app, colony, 'core')
    await killed.prints('"started"')
    await expect(run(app, colony, 'core')).rejects.toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/^colony: [^\n]+in use[^\n]+\n$/),
    })
    await killed.stop('SIGKILL')
    await run(app, colony, 'backup', 'after-the-crash')

    const core = start(app, colony, 'core')
    await core.prints('"started"')

    expect((await run(app, colony, 'status')).stdout).toMatch(/^Health +ok/)
    expect(await core.stop()).toEqual([0, null])
    expect(JSON.parse(core.output().trim().split('\n').at(-1))).toMatchObject({ event: 'stopped' })
  })

  test('it has its version, its licence and types that need nothing else, and bundles for a browser', async () => {
    const { version } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'))
    const contents = `
      import { createNode } from 'colony-edge'
      export { createGroup } from 'colony-edge/groups'
      export type { Core } from 'colony-edge/server'
      const node = await createNode()
      // @ts-expect-error A counter reads as a number.
      export const likes: string = await node.read((await node.createBucket()).counter('likes'))`
    await writeFile(join(app, 'typed.mts'), contents)
    const options = ['--noEmit', '--strict', '--target', 'es2023', '--module', 'nodenext']

    await run(app, join(root, 'node_modules/.bin/tsc'), ...options, 'typed.mts')
    await build({ absWorkingDir: app, entryPoints: ['typed.mts'], bundle: true, format: 'esm', write: false })

    expect((await run(app, 'npx', '--no-install', 'colony', '--version')).stdout).toBe(`${version}\n`)
    expect(await readFile(join(app, 'node_modules/colony-edge/LICENSE'), 'utf8')).toContain('MIT')
  })
})
