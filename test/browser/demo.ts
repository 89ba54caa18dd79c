import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

/** Resolves once the command has printed its URL. `stop` resolves to its exit code and what it wrote. */
function run(args) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'demo-chat/start.ts', ...args], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
  })
  const output = { stdout: '', stderr: '' }
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
  const ready = new Promise((resolve, reject) => {
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text
        if (output.stdout.includes('Ctrl-C')) resolve(/http:\/\/127\S+/.exec(output.stdout)[0])
      })
    }
    ended.then(({ code, stderr }) => reject(new Error(`npm start ended with ${code}: ${stderr}`)))
  })
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return ended
  }
  return { ready, stop }
}

/**
 * Runs `npm start` as a process, on a temporary folder and a free port, until the test ends. `url` ends in a slash.
 * `start` runs it again on the same folder and port.
 */
export async function startDemo(args = []) {
  const dir = await mkdtemp(join(tmpdir(), 'colony-demo-'))
  let running = run(['--port', '0', '--dir', dir, ...args])
  onTestFinished(async () => {
    await running.stop()
    await rm(dir, { recursive: true, force: true })
  })
  const url = await running.ready
  async function start() {
    await running.stop()
    running = run(['--port', new URL(url).port, '--dir', dir, ...args])
    await running.ready
  }
  return { url, dir, start, stop: (signal) => running.stop(signal) }
}
