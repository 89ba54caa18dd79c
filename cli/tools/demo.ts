import { withResources } from '../../demo-chat/host/resources.ts'
import { printTo } from '../../demo-chat/host/terminal.ts'
import { never } from '../../demo-chat/host/wait.ts'
import { openDemo } from '../../demo-chat/serve/demo.ts'
import { greeting } from '../../demo-chat/serve/greeting.ts'
import type { Context } from '../base/context.ts'
import { exitCodes } from '../base/failure.ts'
import type { Invocation } from '../settings/resolve.ts'

export async function demo({ settings }: Invocation, { stdout, signal }: Context): Promise<number> {
  const options = { dir: settings.dir as string, port: settings.port ?? 8080, isOpenToLan: settings.lan === true }
  await withResources(signal, async (resources) => {
    greeting(await openDemo(options, resources), options.dir).forEach(printTo(stdout))
    await never
  }).catch((error: unknown) => {
    if (error !== signal.reason) throw error
  })
  return exitCodes.ok
}
