import { createGroup, joinGroup } from 'colony-edge/groups'
import { eventually, node, share } from './cluster.ts'

/** Puts these nodes in one new group, and waits until each sees all the others. */
export async function gather(nodes) {
  const groups = [await createGroup(nodes[0])]
  for (const member of nodes.slice(1)) groups.push(await joinGroup(member, groups[0].invite))
  for (const group of groups)
    await eventually(() => group.status).toMatchObject({ members: nodes.length, hasMajority: true })
  return groups
}

/** New nodes in one group, with a bucket that all may write to. */
export async function groupOf(count, options = {}) {
  const nodes = []
  while (nodes.length < count) nodes.push(await node(options))
  const groups = await gather(nodes)
  return { nodes, groups, buckets: await share(...nodes) }
}
