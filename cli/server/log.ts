import type { Writable } from 'node:stream'
import { printTo } from '../../demo-chat/host/terminal.ts'

const levels = ['info', 'warn', 'error'] as const
type Level = (typeof levels)[number]
/** Lines are dropped while this much waits for a reader that has stalled. */
const maxUnreadBytes = 1024 * 1024

export type Log = (level: Level, event: string, fields?: object) => void

/** One JSON object to a line. */
export function logTo(stream: Writable, least: Level = 'info'): Log {
  const print = printTo(stream)
  return (level, event, fields) => {
    if (levels.indexOf(level) < levels.indexOf(least) || stream.writableLength > maxUnreadBytes) return
    print(JSON.stringify({ time: new Date().toISOString(), level, event, ...fields }))
  }
}
