import type { ColonyNode, NodeOptions } from './api.ts'
import { openNode } from './edge/node.ts'
import { openEnvironment } from './platform/browser.ts'

export * from './api.ts'

/** What bundlers take for `colony-edge` in place of `index.ts`, whose declarations it shares. */
export async function createNode(options: NodeOptions = {}): Promise<ColonyNode> {
  return openNode(await openEnvironment(options), options)
}
