import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readlink } from 'node:fs/promises'
import { promisify } from 'node:util'
import { onTestFinished } from 'vitest'

const namespaceOf = (pid) => readlink(`/proc/${pid}/ns/net`)

/** Starts a process that ends with the test. `ended` resolves to its exit code and what it wrote to stderr. */
function launch(command, args, stdio) {
  const child = spawn(command, args, { stdio })
  let stderr = ''
  child.stderr.on('data', (chunk) => {
    stderr += chunk
  })
  child.on('error', (error) => {
    stderr += error.message
  })
  const ended = new Promise((resolve) => child.on('close', (code) => resolve({ code, stderr })))
  const kill = () => {
    child.kill('SIGKILL')
    return ended
  }
  onTestFinished(kill)
  return { child, ended, kill }
}

function cannotBuild(reason) {
  return new Error(
    `The test network could not be built: ${reason.trim()}. These tests need Linux, root, util-linux and iproute2.`,
  )
}

/**
 * A network namespace with no name, which lasts as long as a process that waits on a pipe from this one. The kernel
 * therefore removes it, with its interfaces, even if the test runner is killed.
 */
async function namespace() {
  const { child, ended } = launch('unshare', ['--net', 'sh', '-c', 'echo ready && exec cat'], 'pipe')
  const failure = await Promise.race([once(child.stdout, 'data').then(() => undefined), ended])
  if (failure) throw cannotBuild(failure.stderr)
  if ((await namespaceOf(child.pid)) === (await namespaceOf('self'))) throw cannotBuild('unshare made no namespace')
  const enter = ['--target', String(child.pid), '--net']
  const ip = (command) =>
    promisify(execFile)('nsenter', [...enter, 'ip', ...command.split(' ')]).catch(({ message }) => {
      throw cannotBuild(message)
    })
  await ip('link set lo up')
  const node = (args) => launch('nsenter', [...enter, process.execPath, ...args], ['ignore', 'ignore', 'pipe', 'ipc'])
  return { pid: child.pid, ip, node }
}

/** A bridge in a namespace of its own, with no way to this machine's network. */
export async function lan() {
  const hub = await namespace()
  await hub.ip('link add hub type bridge mcast_snooping 0')
  await hub.ip('link set hub up')
  let ports = 0

  /** Gives `host` an interface on the bridge, with no address. */
  async function plug(host, name) {
    const port = `port${ports++}`
    await hub.ip(`link add ${port} type veth peer name ${name} netns ${host.pid}`)
    await hub.ip(`link set ${port} master hub up`)
    await host.ip(`link set ${name} up`)
  }

  /** A new namespace on the bridge. It is offline until it has an address. */
  async function host(address) {
    const made = await namespace()
    await plug(made, 'eth0')
    const moveTo = async (next) => {
      await made.ip('-4 address flush dev eth0')
      await made.ip(`address add ${next}/24 dev eth0`)
      await made.ip('route replace 224.0.0.0/4 dev eth0')
    }
    if (address !== undefined) await moveTo(address)
    return { ...made, moveTo }
  }

  return { host, plug }
}
