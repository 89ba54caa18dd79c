import type { ColonyNode, NodeOptions } from './api.ts'
import { engineOf } from './edge/hosts.ts'
import { openNode } from './edge/node.ts'
import { openEnvironment } from './platform/node.ts'
import { warnOnExit } from './platform/node-exit.ts'

export * from './api.ts'

/** Starts a node. It never waits for a server. */
export async function createNode(options: NodeOptions = {}): Promise<ColonyNode> {
  const node = await openNode(await openEnvironment(options, 'node'), options)
  const { outbox, stopped } = await engineOf(node)
  if (options.dir !== undefined) stopped.on(warnOnExit(options.dir, () => outbox.pending.length > 0))
  return node
}
