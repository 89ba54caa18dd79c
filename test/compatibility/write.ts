// Writes the stores that test/compatibility/stores.test.ts opens. docs/compatibility.md says when to run it.
import { execFileSync } from 'node:child_process'
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'colony-edge'
import { createGroup } from 'colony-edge/groups'
import { startBorder, startCore } from 'colony-edge/server'
import { limits } from '../../src/base/limits.ts'
import { passphrase, readAll, types, write } from './contents.ts'

const [root] = process.argv.slice(2)
const names = ['core', 'border', 'owner', 'removed']
const dirs = Object.fromEntries(names.map((name) => [name, join(root, name)]))
const total = (vector) => Object.values(vector).reduce((sum, count) => sum + count, 0)
async function until(holds) {
  while (!(await holds())) await sleep(50)
}

await mkdir(root)
const { checkpointBytes } = limits
limits.checkpointBytes = 1
const core = await startCore({ dir: dirs.core, retentionMs: 0 })
const border = await startBorder({ dir: dirs.border, connect: core.addresses })
const owner = await createNode({ dir: dirs.owner, connect: border.addresses, listen: ['/ip4/127.0.0.1/tcp/0'], types })
const removed = await createNode({ dir: dirs.removed, connect: core.addresses })

const [bucket, strict] = [await owner.createBucket(), await owner.createBucket({ strict: true })]
await owner.update(strict.counter('counter').increment(7))
await bucket.grant({ role: 'writers' }, 'write', { on: bucket.log('log'), operations: ['append'] })
await bucket.setRole(removed.id, 'writers')
const { link } = await bucket.invite('read', { expiresInMs: 500 * 365 * 24 * 3_600_000 })
await (await write(owner, bucket, 1)).until('stable')
const written = total(core.status.vector)
await until(() => total(core.status.pruned) >= written && core.status.pruning.awaitedCheckpoints === 0)
await sleep(1000)
limits.checkpointBytes = checkpointBytes
await readAll(owner, bucket)

await removed.openBucket(bucket.id)
await removed.disconnect()
await removed.update(bucket.log('log').append('masked'))
await (await bucket.revoke(removed.id)).until('stable')
await removed.migrate(core.addresses)
await until(async () => (await removed.masked()).length === 1 && removed.status.tail === 0)
await (await write(owner, bucket, 2)).until('stable')
const [version, cursor] = [await owner.version(), await owner.read(bucket.text('text').cursorAt(1))]

// The border holds one transaction that no core has, and the owner's group another that the border lacks.
await core.close()
await owner.update(strict.counter('counter').increment(1))
await until(() => border.status.tail === 1)
await border.close()
const group = await createGroup(owner, { name: 'Kept' })
await (await write(owner, bucket, 3)).until('ordered')
await readAll(owner, bucket)

const facts = {
  ...{ core: core.id, address: core.addresses[0].split('/').at(-1), owner: owner.id, device: owner.device },
  ...{
    bucket: bucket.id,
    strict: strict.id,
    link,
    version,
    cursor,
    invite: group.invite,
    position: group.status.position,
  },
  exported: await owner.exportIdentity(passphrase),
}
await Promise.all([owner.close(), removed.close()])
execFileSync(process.execPath, [
  '--import',
  'tsx',
  'cli/main.ts',
  'backup',
  join(root, 'core.backup'),
  '--dir',
  dirs.core,
])
for (const dir of Object.values(dirs))
  for (const name of await readdir(dir)) if (/^LO(?:G|CK)/.test(name)) await rm(join(dir, name))
await writeFile(join(root, 'facts.json'), `${JSON.stringify(facts, undefined, 2)}\n`)
