import { execFile } from 'node:child_process'
import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { folder } from './support/cluster.ts'

const root = fileURLToPath(new URL('..', import.meta.url))

test("the README's example prints what its comments say, and ends by itself", async () => {
  const [, example] = /^```js\n(.*?)^```/ms.exec(await readFile(join(root, 'README.md'), 'utf8'))
  const promised = [...example.matchAll(/console\.log\(.*\) \/\/ (.*)/g)].map(([, output]) => `${output}\n`)
  const file = join(await folder(), 'example.mjs')
  await writeFile(file, example)

  // tsx finds the package's entries in tsconfig.json, so this needs no build.
  const options = { cwd: root, timeout: 50_000, env: { ...process.env, FORCE_COLOR: '0' } }
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', file], options)

  expect(promised).not.toEqual([])
  expect(stdout).toBe(promised.join(''))
})
