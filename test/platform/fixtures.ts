import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const anyPort = '/ip4/127.0.0.1/tcp/0'

export async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'colony-'))
  onTestFinished(() => rm(folder, { recursive: true, force: true }))
  return folder
}

/** A TCP server that takes connections and never answers. */
export async function silentServer(port = 0) {
  const sockets = []
  const server = createServer((socket) => sockets.push(socket.on('error', () => {}).resume()))
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const close = () => {
    for (const socket of sockets) socket.destroy()
    return new Promise((resolve) => server.close(resolve))
  }
  onTestFinished(close)
  return { address: `/ip4/127.0.0.1/tcp/${server.address().port}`, server, sockets, close }
}

export function portOf(address) {
  return Number(address.split('/')[4])
}

/** Runs echo-host.ts in a process of its own. */
export function spawnHost(options) {
  const script = fileURLToPath(new URL('echo-host.ts', import.meta.url))
  const child = spawn(process.execPath, ['--import', 'tsx', script, JSON.stringify(options)])
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
  let stderr = ''
  child.stderr.on('data', (chunk) => {
    stderr += chunk
  })
  const ended = once(child, 'close').then(([code]) => ({ code, stderr }))
  const kill = () => {
    child.kill('SIGKILL')
    return ended
  }
  onTestFinished(kill)
  return { report: async () => JSON.parse((await lines.next()).value), stop: () => child.stdin.end(), kill, ended }
}
