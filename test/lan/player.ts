// A device that plays through the public API, with no server.
import { createNode } from 'colony-edge'
import { createGroup, findGroups, joinGroup } from 'colony-edge/groups'
import { serve } from './remote.ts'

const patience = { timeoutMs: 60_000 }
let node
let group
let bucket

const tile = (name) => bucket.register(name)

serve({
  async start(options) {
    node = await createNode({ listen: ['/ip4/0.0.0.0/tcp/0'], ...options })
    return node.id
  },
  async found(name) {
    bucket = await node.createBucket()
    group = await createGroup(node, { name })
    return { id: group.id, invite: group.invite, bucket: bucket.id }
  },
  async join(invite, options = patience) {
    group = await joinGroup(node, invite, options)
  },
  async grant(id) {
    await (await bucket.grant(id, 'write')).until('ordered')
  },
  async open(id) {
    bucket = await node.openBucket(id, patience)
  },
  /** Resolves to the tiles that it was told it won. */
  async race(names) {
    const won = []
    for (const name of names) {
      const { value: isWon } = await group.transact(async (tx) => {
        const isFree = (await tx.read(tile(name))) === undefined
        if (isFree) tx.update(tile(name).assign(node.id))
        return isFree
      }, patience)
      if (isWon) won.push(name)
    }
    return won
  },
  owners: async (names) =>
    Object.fromEntries(await Promise.all(names.map(async (name) => [name, await node.read(tile(name))]))),
  find: () => findGroups(node),
  status: () => group.status,
  leave: () => group.leave(),
  close: () => node.close(),
})
