import { readlinkSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

/** Runs a script of this folder on `host`. Each method of the result calls the script's command of that name. */
export function run(host, script) {
  const { child, ended, kill } = host.node(['--import', 'tsx', fileURLToPath(new URL(script, import.meta.url))])
  const waiting = new Map()
  let calls = 0
  child.on('message', ({ id, ...reply }) => waiting.get(id)(reply))
  const died = ended.then(({ code, stderr }) => ({ error: { message: `${script} ended with ${code}: ${stderr}` } }))
  async function call(name, args) {
    const id = calls++
    const reply = new Promise((resolve) => waiting.set(id, resolve))
    child.send({ id, name, args }, () => {})
    const { value, error } = await Promise.race([reply, died])
    if (error) throw Object.assign(new Error(), error)
    return value
  }
  const letGo = () => call('letGo', []).then(() => ended)
  // With a `then` it would pass for a promise.
  const get = (own, name) => own[name] ?? (name === 'then' ? undefined : (...args) => call(name, args))
  return new Proxy({ kill, letGo }, { get })
}

/** The script's side of `run`. After `letGo` the process ends only if nothing is left open. */
export function serve(commands) {
  if (readlinkSync('/proc/self/ns/net') === readlinkSync(`/proc/${process.ppid}/ns/net`)) {
    throw new Error('This script multicasts, so it runs only in a network namespace of its own.')
  }
  const orphaned = () => process.exit(1)
  const letGo = () => {
    process.off('disconnect', orphaned)
    process.channel.unref()
  }
  process.on('disconnect', orphaned)
  process.on('message', async ({ id, name, args }) => {
    try {
      process.send({ id, value: await { ...commands, letGo }[name](...args) })
    } catch (error) {
      process.send({ id, error: { name: error.name, message: error.message } })
    }
  })
}
