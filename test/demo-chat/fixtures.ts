import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const message = (id, ...parents) => ({
  id: `${id}`,
  author: 'ann',
  text: `text ${id}`,
  parents: parents.map(String),
})

/** Runs a script of demo-chat as npm would. Without `input`, its standard input stays open. */
export function launch(script, args = [], { input, env } = {}) {
  const child = spawn(process.execPath, ['--import', 'tsx', `demo-chat/${script}`, ...args], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
    env: { ...process.env, ...env },
  })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  if (input !== undefined) child.stdin.end(input)
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
  onTestFinished(async () => {
    child.kill()
    await ended
  })
  return { child, output, ended }
}
