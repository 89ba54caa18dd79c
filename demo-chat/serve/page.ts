import { readdir, readFile } from 'node:fs/promises'
import { extname } from 'node:path'

export interface Asset {
  readonly type: string
  readonly body: Uint8Array
}

const types: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' }

/** The page's files, by the paths that they are served at. The package has them built, and a clone builds them afresh. */
export async function loadPage(): Promise<Map<string, Asset>> {
  const files = import.meta.url.endsWith('.ts')
    ? (await (await import('./bundle.ts')).bundlePage()).files
    : await readBuilt()
  return new Map(
    [...files].map(([name, body]) => [
      name === 'index.html' ? '/' : `/${name}`,
      { type: types[extname(name)] ?? 'text/plain', body },
    ]),
  )
}

async function readBuilt(): Promise<Map<string, Uint8Array>> {
  const folder = new URL('../page/', import.meta.url)
  const read = async (name: string): Promise<[string, Uint8Array]> => [name, await readFile(new URL(name, folder))]
  return new Map(await Promise.all((await readdir(folder)).map(read)))
}
