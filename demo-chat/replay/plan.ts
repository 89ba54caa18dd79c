import type { Message } from '../model/message.ts'
import { countLinks } from './log.ts'

/** How far through the log each step of the faults begins, in order. The outage and the offline spell overlap. */
const shares = { kill: 0.2, offline: 0.45, restart: 0.55, online: 0.7, migrate: 0.8, changeGroup: 0.9 }

export type Step = keyof typeof shares

export interface Plan {
  /** In order. A step begins when that many messages have been released. */
  readonly steps: readonly { readonly step: Step; readonly after: number }[]
  /** The first message to be released while group A is offline. Its speaker is on node 0, which is in that group. */
  readonly firstOffline: Message
  /** The index of each speaker's node. */
  readonly nodeOf: ReadonlyMap<string, number>
}

export function planReplay(messages: readonly Message[], nodes: number): Plan {
  // Reply links weigh as much as all the messages, so faults meet replies even if only part of a log has them.
  const links = countLinks(messages)
  const linkWeight = links === 0 ? 0 : messages.length / links
  let total = 0
  const reached = messages.map(({ parents }) => {
    total += 1 + parents.length * linkWeight
    return total
  })
  const indexAt = (share: number): number => reached.findIndex((weight) => weight >= share * total)

  const offlineAt = indexAt(shares.offline)
  const steps = Object.entries(shares).map(([step, share]) => ({
    step: step as Step,
    after: Math.max(indexAt(share), share > shares.offline ? offlineAt + 1 : 0),
  }))

  const firstOffline = messages[offlineAt] as Message
  const speakers = [...new Set(messages.map(({ author }) => author))]
  const shift = speakers.indexOf(firstOffline.author)
  const dealt = [...speakers.slice(shift), ...speakers.slice(0, shift)]
  return { steps, firstOffline, nodeOf: new Map(dealt.map((speaker, index) => [speaker, index % nodes])) }
}
