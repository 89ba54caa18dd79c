import { readdirSync, readFileSync } from 'node:fs'

const root = new URL('../../', import.meta.url)
export const pages = [
  'README.md',
  ...readdirSync(new URL('docs', root)).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
]

/** Every fenced block of the manual. Its `place` is its page and the heading above it. */
export const blocks = pages.flatMap((page) => {
  let heading
  return [...readFileSync(new URL(page, root), 'utf8').matchAll(/^#+ ([^\n]+)|^```(\w*)\n(.*?)^```/gms)].flatMap(
    ([, title, language, code]) => {
      heading = title ?? heading
      return title ? [] : { page, place: `${page}: ${heading}`, language, code }
    },
  )
})

export const isScript = ({ language }) => /^[jt]sx?$/.test(language)

/** The pages whose scripts are one whole program. test/package/ runs them on the installed package. */
export const programs = ['README.md', 'docs/tutorial.md']

/** A page's program, and what its comments say that it prints. */
export function programOn(name) {
  const code = blocks.flatMap((block) => (block.page === name && isScript(block) ? block.code : [])).join('\n')
  return { code, output: [...code.matchAll(/console\.log\(.*\) \/\/ (.*)/g)].map(([, line]) => `${line}\n`).join('') }
}
