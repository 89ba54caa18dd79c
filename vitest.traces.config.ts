import { defineConfig } from 'vitest/config'
import base from './vitest.config.ts'

export default defineConfig({
  resolve: base.resolve,
  test: { include: ['test/traces/**/*.test.ts'], testTimeout: 300_000 },
})
