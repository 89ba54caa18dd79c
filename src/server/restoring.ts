import { memberPrefix } from './border.ts'
import { idKey } from './ledger.ts'

/**
 * Whether a record of a backup must not be restored. The server went on after the backup: a core under its old ID would
 * give stamps twice, and a border in its old seat would vote twice.
 */
export function isLeftBehind(key: string): boolean {
  return key === idKey || key.startsWith(memberPrefix)
}
