import { fileURLToPath } from 'node:url'
import { cyclesIn } from './imports/cycles.ts'
import { readModules } from './imports/modules.ts'
import { checkedFolders, violationsIn } from './imports/rules.ts'

const root = process.argv[2] ?? fileURLToPath(new URL('..', import.meta.url))
const modules = readModules(root, checkedFolders)
const violations =
  modules.length > 0 ? [...violationsIn(modules), ...cyclesIn(modules)] : [`${root} has no source file to check.`]

if (violations.length === 0) console.log(`${modules.length} files keep to the rules in scripts/imports/rules.ts.`)
else {
  for (const violation of violations) console.error(violation)
  process.exitCode = 1
}
