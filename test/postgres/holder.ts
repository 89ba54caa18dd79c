import { openDatabase } from '../../src/platform/node-postgres.ts'

// Stops itself while it holds the lock, and tries to write once it is continued.
const disk = await openDatabase(process.argv[2])
const holding = disk.sharing.exclusive(async () => {
  await new Promise((sent) => process.send('holding', sent))
  process.kill(process.pid, 'SIGSTOP')
  await disk.write([{ key: 'owner', value: Uint8Array.of(1) }])
})
const [{ status }] = await Promise.allSettled([holding])
process.send(status)
