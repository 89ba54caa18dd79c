import { ColonyError } from 'colony-edge'
import { runCommand } from '../host/command.ts'
import { Failure } from '../host/failure.ts'
import { type Resources, withResources } from '../host/resources.ts'
import { printTo } from '../host/terminal.ts'
import { runBots } from '../model/bot.ts'
import { ChatError } from '../model/errors.ts'
import { arrive } from './arrival.ts'
import { Connection } from './connection.ts'
import { type ChatOptions, parseOptions, usage } from './options.ts'
import { tellRemoval } from './removal.ts'
import { Screen } from './screen.ts'
import { Session } from './session.ts'

const isForUser = (error: unknown): error is Error => error instanceof ChatError || error instanceof ColonyError

async function converse(session: Session, screen: Screen): Promise<void> {
  const report = (error: unknown): void => {
    if (!isForUser(error)) throw error
    screen.print(`! ${error.message}`)
  }
  await session.open().catch(report)
  screen.ask(session.label)
  for await (const line of screen.lines) {
    if (line.trim() === '/quit') break
    await session.run(line).catch(report)
    screen.ask(session.label)
  }
  await screen.close()
  await session.finish()
}

async function chat(options: ChatOptions, resources: Resources): Promise<void> {
  const { user, workspace, servers } = await arrive(options, resources, printTo(process.stdout))
  const screen = await resources.start(() => new Screen())
  const connection = await resources.start(() => new Connection(workspace, servers, screen.print))
  runBots(workspace, (error) => screen.print(`! A bot could not answer: ${error.message}`))
  const removal = new Promise<void>((removed) => workspace.onRemoved(removed)).then(() =>
    tellRemoval(user, workspace.id, workspace.roster.managers()),
  )
  await Promise.race([removal, converse(new Session(workspace, connection, screen.print), screen)])
}

await runCommand(async (signal) => {
  const options = parseOptions(process.argv.slice(2))
  if (options === undefined) return usage.forEach(printTo(process.stdout))
  await withResources(signal, (resources) => chat(options, resources)).catch((error: unknown) => {
    throw isForUser(error) ? new Failure(error.message) : error
  })
})
