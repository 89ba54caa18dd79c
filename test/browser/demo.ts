import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished } from 'vitest'

/** `within` is a command to run it under. `ended` resolves to its exit code and what it wrote. */
function run(script, args, within) {
  const [command, ...rest] = [...within, process.execPath, '--import', 'tsx', script, ...args]
  const child = spawn(command, rest, { cwd: fileURLToPath(new URL('../..', import.meta.url)) })
  const output = { stdout: '', stderr: '' }
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output.stdout += text
  })
  child.stderr.setEncoding('utf8').on('data', (text) => {
    output.stderr += text
  })
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return ended
  }
  onTestFinished(() => stop())
  return { child, output, ended, stop }
}

/** Resolves to all that `npm start` prints. */
function greetingOf({ child, output, ended }) {
  return new Promise((resolve, reject) => {
    child.stdout.on('data', () => output.stdout.includes('Ctrl-C') && resolve(output.stdout))
    ended.then(({ code, stderr }) => reject(new Error(`npm start ended with ${code}: ${stderr}`)))
  })
}

/**
 * Runs `npm start` as a process, on a temporary folder and a free port, until the test ends. `url` ends in a slash.
 * `start` runs it again on the same folder and port.
 */
export async function startDemo(args = [], within = []) {
  const dir = await mkdtemp(join(tmpdir(), 'colony-demo-'))
  onTestFinished(() => rm(dir, { recursive: true, force: true }))
  let running = run('cli/main.ts', ['demo', '--port', '0', '--dir', dir, ...args], within)
  const greeting = await greetingOf(running)
  const [url] = /http:\/\/127\S+/.exec(greeting)
  async function start() {
    await running.stop()
    running = run('cli/main.ts', ['demo', '--port', new URL(url).port, '--dir', dir, ...args], within)
    await greetingOf(running)
  }
  return { url, dir, greeting, start, stop: (signal) => running.stop(signal) }
}

/** Runs `npm run chat` until the test ends. `shows` waits for a text in what it has printed since the last `type`. */
export function startTerminal(args, within = []) {
  const running = run('demo-chat/terminal/main.ts', args, within)
  const { child, output } = running
  let from = 0
  return {
    ...running,
    type(line) {
      from = output.stdout.length
      child.stdin.write(`${line}\n`)
    },
    shows: (text) => expect.poll(() => output.stdout.slice(from) + output.stderr, { timeout: 60_000 }).toMatch(text),
  }
}
