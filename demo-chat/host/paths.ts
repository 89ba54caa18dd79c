import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

export const dataDir = fileURLToPath(new URL('../../data', import.meta.url))

/** npm runs a script in the package's folder, and says in INIT_CWD where it was itself run. */
export function typedFolder(flag: string, typed: string): string {
  if (typed === '') throw new Error(`${flag} is empty. Give a folder.`)
  return resolve(process.env.INIT_CWD ?? '.', typed)
}
