import { defineConfig } from 'vitest/config'
import base, { long } from './vitest.config.ts'

export default defineConfig({ resolve: base.resolve, test: { include: long, testTimeout: 60_000, maxWorkers: 2 } })
