import { existsSync, readFileSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { resolveInvocation } from '../../cli/settings/resolve.ts'
import { table } from '../../cli/settings/table.ts'
import { folder } from '../support/cluster.ts'
import { blocks, isScript, pages, programs } from './blocks.ts'
import { scenes } from './scenes.ts'
import { snippetAt } from './snippet.ts'

const urlOf = (page) => new URL(`../../${page}`, import.meta.url)

test.each(Object.keys(scenes))('the example in %s works', async (place) => scenes[place](await snippetAt(place)))

test('every script in the manual is run: here, with the package, or with PostgreSQL', () => {
  const scripts = blocks.filter((block) => isScript(block) && ![...programs, 'docs/postgres.md'].includes(block.page))

  expect(scripts.map(({ place }) => place).sort()).toEqual(Object.keys(scenes).sort())
})

test('every colony command in the manual is accepted, with the configuration file there', async () => {
  const config = join(await folder(), 'core.yaml')
  await writeFile(config, blocks.find(({ language }) => language === 'yaml').code)
  const lines = blocks.flatMap(({ language, code }) =>
    language === 'sh' ? [...code.matchAll(/^[^#\n]*?\bcolony (\w+)([^#\n]*)/gm)] : [],
  )

  expect(lines.length).toBeGreaterThan(5)
  for (const [, command, rest] of lines) {
    const args = rest
      .split(' ')
      .filter(Boolean)
      .map((word) => (word === 'core.yaml' ? config : word))
    await expect(resolveInvocation(command, args, {})).resolves.toHaveProperty('settings')
  }
})

test("the manual has each of a server's settings", () => {
  const page = readFileSync(urlOf('docs/operating.md'), 'utf8')

  expect(Object.keys(table).filter((key) => !page.includes(`\`${key}\``))).toEqual(['port', 'lan', 'json'])
})

test('every link within the manual leads to a file and a heading that are there', () => {
  const anchorsOf = (url) =>
    [...readFileSync(url, 'utf8').matchAll(/^#+ (.+)/gm)].map(
      ([, title]) =>
        `#${title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-')}`,
    )
  const broken = pages.flatMap((page) =>
    [...readFileSync(urlOf(page), 'utf8').matchAll(/\]\((?!https:)([^)\s]+)\)/g)].flatMap(([, target]) => {
      const url = new URL(target, urlOf(page))
      return existsSync(url) && (url.hash === '' || anchorsOf(url).includes(url.hash)) ? [] : `${page}: ${target}`
    }),
  )

  expect(broken).toEqual([])
})
