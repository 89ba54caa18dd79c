import { createNode } from 'colony-edge'
import { createGroup, joinGroup } from 'colony-edge/groups'

/** What the tests of the library call in a page. It keeps one node, one bucket and one group. */
const app = {
  createNode,
  async start(options) {
    app.node = await createNode(options)
    return app.node.id
  },
  async create(others = []) {
    app.bucket = await app.node.createBucket()
    for (const id of others) await app.bucket.grant(id, 'write')
    await app.node.pin(app.bucket.log('chat'))
    return app.bucket.id
  },
  async open(id) {
    app.bucket = await app.node.openBucket(id, { timeoutMs: 45_000 })
    await app.node.pin(app.bucket.log('chat'), { timeoutMs: 45_000 })
  },
  async post(text, stage = 'saved') {
    const commit = await app.node.update([app.bucket.log('chat').append(text), app.bucket.counter('posts').increment()])
    await commit.until(stage)
  },
  chat: () => app.node.read(app.bucket.log('chat')),
  status: () => app.node.status,
  disconnect: () => app.node.disconnect(),
  migrate: (addresses) => app.node.migrate(addresses),
  async createGroup() {
    app.group = await createGroup(app.node)
    return app.group.invite
  },
  async joinGroup(invite) {
    app.group = await joinGroup(app.node, invite, { timeoutMs: 45_000 })
  },
  links: () =>
    app.group.members.map(({ isReachable, isRelayed }) => (!isReachable ? 'lost' : isRelayed ? 'relayed' : 'direct')),
  async claim(name) {
    const owner = app.bucket.register('owner')
    const { value } = await app.group.transact(async (tx) => {
      if ((await tx.read(owner)) !== undefined) return false
      tx.update(owner.assign(name))
      return true
    })
    return value
  },
}

globalThis.app = app
