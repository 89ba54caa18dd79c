import type { ColonyNode, NodeOptions } from './api.ts'
import { openNode } from './edge/node.ts'
import { openEnvironment } from './platform/node.ts'

export * from './api.ts'

/** Starts a node. It never waits for a server. */
export async function createNode(options: NodeOptions = {}): Promise<ColonyNode> {
  return openNode(await openEnvironment(options, 'node'), options)
}
