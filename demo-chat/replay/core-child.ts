import { type CoreStatus, startCore } from 'colony-edge/server'

export interface CoreRequest {
  readonly id: number
  readonly addPeer?: readonly string[]
}

export interface CoreReply {
  readonly id: number
  readonly addresses: readonly string[]
  readonly status: CoreStatus
}

// Ctrl-C reaches the whole process group, and the parent decides the order in which things stop.
process.on('SIGINT', () => {})

const starting = startCore({ dir: process.argv[2], k: 2 })

process.on('message', async ({ id, addPeer }: CoreRequest) => {
  const core = await starting
  if (addPeer) await core.addPeer(addPeer)
  const reply: CoreReply = { id, addresses: core.addresses, status: core.status }
  if (process.connected) process.send?.(reply)
})

/** The channel also closes when the parent dies, so a core never outlives it. */
async function stop(): Promise<void> {
  await (await starting).close()
  process.exit()
}

if (process.connected) process.once('disconnect', stop)
else await stop()
