// Runs a core until it is killed, or a node that kills itself as soon as it has saved. Reports where to find either.
import { writeSync } from 'node:fs'
import { createNode } from '../../src/index.ts'
import { startCore } from '../../src/server/index.ts'

const [role, dir] = process.argv.slice(2)
const report = (value) => writeSync(1, `${JSON.stringify(value)}\n`)

if (role === 'core') report((await startCore({ dir })).addresses)
else {
  const node = await createNode({ dir })
  const bucket = await node.createBucket()
  report(bucket.id)
  await (await node.update([bucket.counter('likes').increment(1), bucket.log('chat').append('last words')])).until(
    'saved',
  )
  process.kill(process.pid, 'SIGKILL')
}
