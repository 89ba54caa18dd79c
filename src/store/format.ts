import { quote, StorageError } from '../base/errors.ts'
import { type Decoded, string, struct, uint } from '../wire/codec.ts'

export type Role = 'node' | 'border' | 'core'

export const formatVersion = 1
export const formatKey = 'format'
/** Every later format keeps this record as it is, so that each release can tell which it has before it. */
export const format = struct({ version: uint, role: string })
export type Format = Decoded<typeof format>
/** The role of a store while a backup is copied into it. */
export const restoringRole = 'restoring'

export function checkVersion({ version }: Format): void {
  if (version === formatVersion) return
  throw new StorageError(
    `The store has format ${version}, and this release reads format ${formatVersion}. Upgrade colony-edge.`,
  )
}

export function checkFormat(found: Format, role: Role): void {
  checkVersion(found)
  if (found.role === restoringRole)
    throw new StorageError('The store is from a restore that has not finished. Empty it, and restore again.')
  if (found.role !== role)
    throw new StorageError(`The store belongs to a ${quote(found.role)}, not a ${role}. Give each its own dir.`)
}
