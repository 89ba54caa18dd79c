import { defineConfig } from 'vitest/config'
import usual from './vitest.config.ts'

export default defineConfig({
  resolve: usual.resolve,
  test: { include: ['test/postgres/**/*.test.ts'], testTimeout: 60_000, hookTimeout: 60_000, maxWorkers: 1 },
})
