import { createHash } from 'node:crypto'
import { Failure } from '../host/failure.ts'
import { counted } from '../host/terminal.ts'
import type { Message } from '../model/message.ts'
import { type InputFile, readLines } from './lines.ts'

type SkippedLine = 'action' | 'system line' | 'blank line'
type SkippedLink = 'thread start' | 'repeated link' | 'non-message link'

interface ChatLog {
  /** In the file's order. A message's ID is its line number from 1, and its parents come before it. */
  readonly messages: readonly Message[]
  readonly skipped: Readonly<Record<SkippedLine | SkippedLink, number>>
}

interface Line extends Message {
  readonly parents: string[]
}

const messagePattern = /^\[\d\d:\d\d\]\s+<([^\s>]+)>(?:\s(.*))?$/s
const actionPattern = /^\[\d\d:\d\d\]\s+\*\s\S/
const linkPattern = /^(\d+)\s+(\d+)\s+-$/

export function parseLog(log: InputFile, replies?: InputFile): ChatLog {
  const skipped = {
    action: 0,
    'system line': 0,
    'blank line': 0,
    'thread start': 0,
    'repeated link': 0,
    'non-message link': 0,
  }
  /** One entry for every line of the log, since links count them all. */
  const lines: (Line | undefined)[] = []

  let trailingBlanks = 0
  readLines(log, (line, index) => {
    trailingBlanks = line === '' ? trailingBlanks + 1 : 0
    const [, author, text = ''] = messagePattern.exec(line) ?? []
    lines[index] = author === undefined ? undefined : { id: String(index + 1), author, text, parents: [] }
    if (author !== undefined) return
    if (actionPattern.test(line)) skipped.action++
    else if (line.startsWith('===')) skipped['system line']++
    else if (line === '') skipped['blank line']++
    else if (line.includes('\u001b[')) return 'has terminal colour codes. Save the log as plain text.'
    else return 'is not "[HH:MM] <nick> text", "[HH:MM]  * nick text" or "=== text".'
    return
  })
  // Only a blank line with something after it moves the numbers that links use, and is worth a mention.
  skipped['blank line'] -= trailingBlanks
  const messages = lines.filter((line) => line !== undefined)
  if (messages.length === 0) throw new Failure(`${log.name} has no message. One looks like "[HH:MM] <nick> text".`)

  let links = 0
  const takeLink = (line: string): string | undefined => {
    if (line.trim() === '') return
    links++
    const [, from, to] = linkPattern.exec(line.trim())?.map(Number) ?? []
    if (from === undefined || to === undefined) return 'is not "parent child -".'
    if (Math.max(from, to) >= lines.length) return `points past the log, whose lines are 0 to ${lines.length - 1}.`
    if (from > to) return 'has a reply that comes before its parent. The parent is the first number.'
    const [parent, child] = [lines[from], lines[to]]
    if (from === to) skipped['thread start']++
    else if (parent === undefined || child === undefined) skipped['non-message link']++
    else if (child.parents.includes(parent.id)) skipped['repeated link']++
    else child.parents.push(parent.id)
    return
  }
  if (replies) readLines(replies, takeLink)
  if (replies && links === 0) throw new Failure(`${replies.name} has no link. One looks like "3 5 -".`)
  for (const { parents } of messages) parents.sort((a, b) => Number(a) - Number(b))
  return { messages, skipped }
}

export function countLinks(messages: readonly Message[]): number {
  return messages.reduce((sum, { parents }) => sum + parents.length, 0)
}

/** Everything that a message says, as one string. */
export function spell({ id, author, text, parents }: Message): string {
  return JSON.stringify([id, author, text, parents])
}

export function summarise({ messages, skipped }: ChatLog): string[] {
  const speakers = counted(new Set(messages.map(({ author }) => author)).size, 'speaker')
  const skips = Object.entries(skipped)
    .filter(([, count]) => count > 0)
    .map(([kind, count]) => counted(count, kind))
  const digest = createHash('sha256').update(messages.map(spell).join('\n')).digest('hex').slice(0, 16)
  return [
    `Log: ${counted(messages.length, 'message')} from ${speakers}, ${counted(countLinks(messages), 'reply link')}`,
    `Skipped: ${skips.join(', ') || 'nothing'}`,
    `Digest: ${digest}`,
  ]
}
