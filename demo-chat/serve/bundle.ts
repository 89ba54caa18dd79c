import { readFile } from 'node:fs/promises'
import { basename, extname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { Failure } from '../host/failure.ts'
import { messageOf } from '../host/terminal.ts'

export interface Asset {
  readonly type: string
  readonly body: Uint8Array
}

const root = fileURLToPath(new URL('../..', import.meta.url))

/** The page's files, by the paths that they are served at. */
export async function bundlePage(): Promise<Map<string, Asset>> {
  try {
    const { outputFiles } = await build({
      absWorkingDir: root,
      entryPoints: ['demo-chat/web/main.tsx', 'demo-chat/web/offline-worker.ts'],
      // The library's sources stand in for the package, so that the demo needs no build step.
      alias: {
        'colony-edge': './src/browser.ts',
        'colony-edge/groups': './groups/index.ts',
        'colony-edge/react': './src/bindings/react.ts',
        'colony-edge/yjs': './src/bindings/yjs.ts',
      },
      define: { 'process.env.NODE_ENV': '"production"' },
      jsx: 'automatic',
      bundle: true,
      format: 'esm',
      minifyWhitespace: true,
      outdir: 'page',
      write: false,
      logLevel: 'silent',
    })
    const html = await readFile(join(root, 'demo-chat/web/index.html'))
    return new Map<string, Asset>([
      ['/', { type: 'text/html', body: html }],
      ...outputFiles.map(({ path, contents }): [string, Asset] => [
        `/${basename(path)}`,
        { type: extname(path) === '.css' ? 'text/css' : 'text/javascript', body: contents },
      ]),
    ])
  } catch (error) {
    throw new Failure('The page could not be built.', messageOf(error).split('\n'))
  }
}
