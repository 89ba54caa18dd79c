import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createNode } from 'colony-edge'
import { startBorder, startCore } from 'colony-edge/server'
import { expect, onTestFinished } from 'vitest'

export const listen = ['/ip4/127.0.0.1/tcp/0']

/** Polls until `read` gives a value that the chained matcher accepts. */
export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 10 })

export async function folder() {
  const dir = await mkdtemp(join(tmpdir(), 'colony-'))
  onTestFinished(() => rm(dir, { recursive: true, force: true }))
  return dir
}

async function closedAfterTest(starting) {
  const started = await starting
  onTestFinished(() => started.close())
  return started
}

export const core = (options = {}) => closedAfterTest(startCore({ listen, ...options }))
export const border = (options = {}) => closedAfterTest(startBorder({ listen, ...options }))
export const node = (options = {}) => closedAfterTest(createNode({ listen, ...options }))

export async function link(a, b) {
  await a.addPeer(b.addresses)
  await b.addPeer(a.addresses)
}

/** Cores that all name each other. */
export async function cores(count, k) {
  const all = []
  for (let index = 0; index < count; index++) {
    const added = await core({ k })
    for (const other of all) await link(added, other)
    all.push(added)
  }
  return all
}

/** A bucket of the first node that the others may write to, as each of them opened it. */
export async function share(owner, ...others) {
  const bucket = await owner.createBucket()
  for (const other of others) await bucket.grant(other.id, 'write')
  return [bucket, ...(await Promise.all(others.map((other) => other.openBucket(bucket.id))))]
}
