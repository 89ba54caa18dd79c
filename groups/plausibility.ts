import { maxTime } from '../src/causal/time.ts'
import type { GroupMessage } from './messages.ts'

/** Far above any count or date that a group reaches, and so far below the largest number that none can overflow. */
const maxCount = 2 ** 48

/** Whether this node could go on from the numbers in a member's message. It does not say that they are true. */
export function isPlausible(message: GroupMessage): boolean {
  const isTimely = message.type !== 'welcome' || timesIn(message.welcome).every((time) => time <= maxTime)
  return isTimely && countsIn(message).every((count) => count <= maxCount)
}

function timesIn({ time, snapshot, tail }: Extract<GroupMessage, { type: 'welcome' }>['welcome']): number[] {
  return [time, snapshot.time, snapshot.latest, ...tail.map((envelope) => envelope.time)]
}

function countsIn(message: GroupMessage): readonly number[] {
  switch (message.type) {
    case 'status': {
      const { executed, serverNowMs = 0, turn } = message.status
      return [...executed, serverNowMs, turn?.since ?? 0]
    }
    case 'order': {
      const inner = message.message
      return ['ballot' in inner ? inner.ballot : 0, 'promised' in inner ? inner.promised : 0]
    }
    case 'steps':
      return message.steps.flat().map(({ n }) => n)
    case 'welcome': {
      const { snapshot, executed } = message.welcome
      return [...executed, snapshot.position, snapshot.transactions, snapshot.epoch]
    }
    default:
      return []
  }
}
