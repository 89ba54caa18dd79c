import { fileURLToPath } from 'node:url'
import { configDefaults, defineConfig } from 'vitest/config'

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

const apart = [...configDefaults.exclude, 'test/browser/**', 'test/lan/**', 'test/postgres/**', 'test/traces/**']
const mocking = ['test/platform/discovery.test.ts']

export default defineConfig({
  resolve: {
    alias: {
      'colony-edge/groups': source('groups/index.ts'),
      'colony-edge/server': source('src/server/index.ts'),
      'colony-edge/react': source('src/bindings/react.ts'),
      'colony-edge/yjs': source('src/bindings/yjs.ts'),
      'colony-edge': source('src/index.ts'),
    },
  },
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    // Loading libp2p afresh for each file would take a fifth of the run, so only files that mock modules do.
    projects: [
      {
        extends: true,
        test: { name: 'shared', include: ['test/**/*.test.ts'], exclude: [...apart, ...mocking], isolate: false },
      },
      { extends: true, test: { name: 'isolated', include: mocking } },
    ],
  },
})
