import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { Failure } from '../host/failure.ts'
import { dataDir, typedFolder } from '../host/paths.ts'
import { messageOf } from '../host/terminal.ts'
import { type InvitationLink, parseInvitation } from '../model/invitation.ts'
import { checkName } from '../model/values.ts'

interface Invited {
  /** That of the page which the link opens. */
  readonly origin: string
  readonly link: InvitationLink
}

export interface ChatOptions {
  readonly invited: Invited | undefined
  readonly name: string
  readonly dir: string
}

const flags = {
  name: { type: 'string' },
  dir: { type: 'string' },
  help: { type: 'boolean', short: 'h', default: false },
} as const

export const usage = [
  "Usage: npm run chat -- ['LINK'] --name NAME [--dir DIR]",
  '',
  'Joins a workspace of ColonyChat, and its peer group, from the terminal.',
  '',
  '  LINK           an invitation link from the page, in quotes; it is needed only the first time',
  '  --name NAME    what the others see you as',
  '  --dir DIR      where this user is kept (default ./data/terminal-NAME)',
  '  --help         print this',
]

/** Undefined if help was asked for. */
export function parseOptions(args: string[]): ChatOptions | undefined {
  try {
    const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true })
    if (values.help) return undefined
    const [link, ...others] = positionals
    if (others.length > 0) throw new Error('Give one link, and put -- before it when using npm.')
    const invited = link === undefined ? undefined : parseLink(link)
    const name = values.name?.trim() ?? ''
    checkName(name, 'Give --name. A user')
    const ownDir = join(dataDir, `terminal-${name.replace(/[^\p{L}\p{N}]+/gu, '-')}`)
    return { invited, name, dir: values.dir === undefined ? ownDir : typedFolder('--dir', values.dir) }
  } catch (error) {
    throw new Failure(messageOf(error).replaceAll('\n', ' '), usage.slice(0, 1))
  }
}

function parseLink(text: string): Invited {
  if (!/^\s*https?:/i.test(text) || !URL.canParse(text)) throw new Error('A link starts with http:// or https://.')
  try {
    return { origin: new URL(text).origin, link: parseInvitation(text) }
  } catch (error) {
    throw new Error(`${messageOf(error)} Put it in quotes, or the shell cuts it at the first &.`)
  }
}
