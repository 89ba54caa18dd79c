import { readFile, rename, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { ServerEntry } from '../config.ts'
import { Failure } from '../host/failure.ts'
import { messageOf } from '../host/terminal.ts'
import { fieldsOf } from '../model/values.ts'
import { isServerList, parseJson } from './servers.ts'

/** What a folder's user needs, beside the node's store, to start again with no network. */
interface Memory {
  readonly name: string
  readonly profileBucket: string
  readonly servers: readonly ServerEntry[]
  readonly workspace: string
  /** As they were on joining. A removed user can no longer look them up, and needs them to find out why. */
  readonly managers: readonly string[]
  /** A digest of the link that was last taken, so that the same command works once the link has expired. */
  readonly link: string
}

const pathIn = (dir: string): string => join(dir, 'user.json')

export async function recall(dir: string): Promise<Memory | undefined> {
  const text = await readFile(pathIn(dir), 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw new Failure(`${dir} cannot be read: ${messageOf(error)}. Choose another --dir.`)
  })
  if (text === undefined) return undefined
  const memory = parseJson(text)
  if (isMemory(memory)) return memory
  throw new Failure(`${pathIn(dir)} is damaged. Remove it, and join again with a link.`)
}

export async function remember(dir: string, memory: Memory): Promise<void> {
  const draft = `${pathIn(dir)}.new`
  await writeFile(draft, JSON.stringify(memory), { mode: 0o600 })
  await rename(draft, pathIn(dir))
}

function isMemory(value: unknown): value is Memory {
  const { name, profileBucket, servers, workspace, managers, link } = fieldsOf(value)
  if (!Array.isArray(managers) || !isServerList(servers)) return false
  return [name, profileBucket, workspace, link, ...managers].every((field) => typeof field === 'string')
}
