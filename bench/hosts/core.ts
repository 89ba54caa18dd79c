import { type Core, type CoreOptions, startCore } from 'colony-edge/server'
import { serve } from '../harness/process.ts'
import { act } from './chat-action.ts'

let core: Core

const commands = {
  async start(options: CoreOptions) {
    core = await startCore({ ...options, procedures: { act } })
    return { address: core.addresses[0] as string, identity: core.identity }
  },
  addPeer: (address: string) => core.addPeer([address]),
  status: () => core.status,
}

export type Commands = typeof commands
serve(commands)
