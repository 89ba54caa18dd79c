import { execFileSync } from 'node:child_process'
import { chmod, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { bundlePage } from '../demo-chat/serve/bundle.ts'

const page = 'dist/demo-chat/page'

/** The page has other people's code in it, whose licences must go with it. */
async function noticeOf(folder: string): Promise<string> {
  const { name, version, license } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'))
  const files = (await readdir(folder)).filter((file) => /^(?:licen[cs]e|notice)/i.test(file))
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), 'utf8')))
  return [`==== ${name} ${version} (${license})`, ...texts].join('\n\n')
}

await rm('dist', { recursive: true, force: true })
const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc')
execFileSync(process.execPath, [compiler, '-p', 'tsconfig.build.json'], { stdio: 'inherit' })
await chmod('dist/cli/main.js', 0o755)
// Only a clone bundles the page itself.
for (const extension of ['js', 'd.ts']) await rm(`dist/demo-chat/serve/bundle.${extension}`)

const { files, sources } = await bundlePage()
const packages = new Set(
  sources.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path.replace(/^\(disabled\):.*/, '')) ?? []),
)
await mkdir(page)
for (const [name, body] of files) await writeFile(join(page, name), body)
await writeFile(join(page, 'licences.txt'), (await Promise.all([...packages].sort().map(noticeOf))).join('\n\n'))
