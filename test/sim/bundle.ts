import { execFile } from 'node:child_process'
import { mkdir, mkdtemp, readFile, rm } from 'node:fs/promises'
import { join, relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { expect, onTestFinished } from 'vitest'

const root = fileURLToPath(new URL('../..', import.meta.url))

/** Bundles a program with `edits` made to its sources, and returns a function that runs it in a process of its own. */
export async function bundle(entry, edits = []) {
  // Under node_modules, so that the bundle finds its packages.
  const cache = join(root, 'node_modules/.cache')
  await mkdir(cache, { recursive: true })
  const dir = await mkdtemp(join(cache, 'sim-'))
  onTestFinished(() => rm(dir, { recursive: true, force: true }))
  const outfile = join(dir, 'main.mjs')
  const unmade = new Set(edits)
  const load = async ({ path }) => {
    let contents = await readFile(path, 'utf8')
    for (const edit of edits) {
      const [file, text, replacement] = edit
      const pieces = contents.split(text)
      if (file === relative(root, path) && pieces.length === 2 && unmade.delete(edit))
        contents = pieces.join(replacement)
    }
    return { contents, loader: 'ts' }
  }
  const plugins = [{ name: 'edits', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, load) }]
  const entryPoints = [join(root, entry)]
  await build({ entryPoints, outfile, plugins, bundle: true, packages: 'external', platform: 'node', format: 'esm' })
  expect([...unmade], 'each edit must match exactly one place').toEqual([])
  return (...args) =>
    new Promise((resolve) => {
      const argv = ['--max-semi-space-size=64', outfile, ...args.map(String)]
      const child = execFile(process.execPath, argv, (_, stdout, stderr) =>
        resolve({ status: child.exitCode, stdout, stderr }),
      )
      onTestFinished(() => void child.kill('SIGKILL'))
    })
}
