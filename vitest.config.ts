import { fileURLToPath } from 'node:url'
import { configDefaults, defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

/** They run as `npm run test:long`, which keeps `npm test` under five minutes on two cores. */
export const long = [
  'test/sim/mutants.test.ts',
  'test/demo-chat/replay.test.ts',
  'test/groups/race.test.ts',
  'test/server/scale.test.ts',
]
const apart = [
  ...configDefaults.exclude,
  ...long,
  'test/browser/**',
  'test/lan/**',
  'test/package/**',
  'test/postgres/**',
  'test/traces/**',
]
const mocking = ['test/platform/discovery.test.ts']

/** Vitest takes a short file to be quick, and this one would then be left to run alone at the end. */
const slow = /\/seeds\.test\.ts$/

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isQuick = ({ moduleId }: TestSpecification): number => Number(!slow.test(moduleId))
    return (await super.sort(files)).toSorted((a, b) => isQuick(a) - isQuick(b))
  }
}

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
    sequence: { sequencer: SlowFirst },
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
