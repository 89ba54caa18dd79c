import { Chat } from './embedded/chat.ts'
import { layout, startCluster } from './embedded/cluster.ts'
import { takeInput } from './embedded/prompt.ts'
import { playScript } from './embedded/script.ts'
import { runCommand } from './host/command.ts'
import { withResources } from './host/resources.ts'
import { printTo } from './host/terminal.ts'

await runCommand((signal) =>
  withResources(signal, async (resources) => {
    const print = printTo(process.stdout)
    layout.forEach(print)
    const chat = new Chat(await startCluster(resources, signal), signal)
    await playScript(chat, print, signal)
    await takeInput(chat, print, signal)
  }),
)
