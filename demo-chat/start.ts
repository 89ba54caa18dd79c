import { runCommand } from './host/command.ts'
import { withResources } from './host/resources.ts'
import { printTo } from './host/terminal.ts'
import { never } from './host/wait.ts'
import { openDemo } from './serve/demo.ts'
import { greeting } from './serve/greeting.ts'
import { parseOptions, usage } from './serve/options.ts'

await runCommand(async (signal) => {
  const print = printTo(process.stdout)
  const options = parseOptions(process.argv.slice(2))
  if (options === undefined) return usage.forEach(print)
  await withResources(signal, async (resources) => {
    greeting(await openDemo(options, resources), options.dir).forEach(print)
    await never
  })
})
