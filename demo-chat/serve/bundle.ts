import { readFile } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { Failure } from '../host/failure.ts'
import { messageOf } from '../host/terminal.ts'

interface Bundle {
  readonly files: Map<string, Uint8Array>
  /** The paths of all that went into them. */
  readonly sources: readonly string[]
}

const root = fileURLToPath(new URL('../..', import.meta.url))

export async function bundlePage(): Promise<Bundle> {
  try {
    const { outputFiles, metafile } = await build({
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
      metafile: true,
      logLevel: 'silent',
    })
    const html = await readFile(join(root, 'demo-chat/web/index.html'))
    const built = outputFiles.map(({ path, contents }) => [basename(path), contents] as const)
    return { files: new Map([['index.html', html], ...built]), sources: Object.keys(metafile.inputs) }
  } catch (error) {
    throw new Failure('The page could not be built.', messageOf(error).split('\n'))
  }
}
