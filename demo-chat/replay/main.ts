import { runCommand } from '../host/command.ts'
import { printTo } from '../host/terminal.ts'
import { Display } from './display.ts'
import { parseLog, summarise } from './log.ts'
import { parseOptions, readInput, usage } from './options.ts'

await runCommand(async (signal) => {
  const print = printTo(process.stdout)
  const options = parseOptions(process.argv.slice(2))
  if (options === undefined) return usage.forEach(print)
  const replies = options.replies === undefined ? undefined : await readInput(options.replies)
  const log = parseLog(await readInput(options.log), replies)
  summarise(log).forEach(print)
  if (options.isCheckOnly) return
  // Loading the network stack takes longer than all of the above.
  const { replay } = await import('./replay.ts')
  await replay(log.messages, options, new Display(process.stdout), signal)
})
