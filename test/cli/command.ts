import { Writable } from 'node:stream'
import { onTestFinished } from 'vitest'
import { failureOf } from '../../cli/base/failure.ts'
import { run } from '../../cli/run.ts'
import { eventually } from '../support/cluster.ts'

/** Runs `colony` in this process. `ended` resolves to its exit code, its output and its line of complaint. */
function start(args, env) {
  const [stopped, chunks] = [new AbortController(), []]
  const stdout = new Writable({ write: (chunk, _, done) => done(void chunks.push(chunk)) })
  const output = () => chunks.join('')
  const ended = run(args, { env, stdout, signal: stopped.signal }).then(
    (code) => ({ code, output: output() }),
    (error) =>
      failureOf(error) ? { code: failureOf(error).code, error: failureOf(error).message } : Promise.reject(error),
  )
  const stop = () => {
    stopped.abort()
    return ended
  }
  onTestFinished(stop)
  return { ended, stop, output }
}

export const colony = (args, env = {}) => start(args, env).ended

/** Resolves once the server has started, with the fields of that line of its log. */
export async function server(args, env = {}) {
  const running = start(args, env)
  const log = () =>
    running
      .output()
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line))
  const failed = running.ended.then(({ error }) => Promise.reject(new Error(error)))
  await Promise.race([eventually(() => log().length).toBeGreaterThan(0), failed])
  return { ...running, ...log()[0], log, events: () => log().map(({ event }) => event) }
}

export const statusOf = async (dir) => JSON.parse((await colony(['status', '--json', '--dir', dir])).output)
