import type { ColonyNode, Page } from 'colony-edge'
import { useView } from 'colony-edge/react'
import { useMemo, useState } from 'react'
import type { Channel } from '../../model/channel.ts'
import type { Message } from '../../model/message.ts'

export const pageCount = 50
/** At this many, going further back lets go of the later ones. */
const maxShown = 500

interface Span {
  readonly count: number
  readonly before?: string | undefined
}

export interface History {
  /** Undefined until the channel has reached this device. */
  readonly messages: readonly Message[] | undefined
  readonly hasEarlier: boolean
  readonly isAtEnd: boolean
  showEarlier(): Promise<void>
  showEnd(): void
}

const end: Span = { count: pageCount }

/** The part of a channel that is on the screen. */
export function useHistory(node: ColonyNode, channel: Channel): History {
  const [span, setSpan] = useState(end)
  const { value } = useView(node, (tx) => channel.page(tx, span.count, span.before), [channel, span])
  // A wider span loads anew, and the list must not blank meanwhile.
  const [page, setPage] = useState<Page<Message>>()
  if (value !== undefined && value !== page) setPage(value)
  const messages = useMemo(() => page && [...new Map(page.entries.map((one) => [one.id, one])).values()], [page])

  async function showEarlier(): Promise<void> {
    const next = span.count < maxShown ? { ...span, count: span.count + pageCount } : { ...end, before: page?.earlier }
    // A live view would wait for the pages in silence, and hold back new messages until they came.
    await node
      .transact((tx) => channel.page(tx, next.count, next.before))
      .catch((cause: unknown) => {
        throw new Error('The earlier messages are not on this device, and nobody in reach has them.', { cause })
      })
    setSpan(next)
  }

  return {
    messages,
    hasEarlier: page?.earlier !== undefined,
    isAtEnd: span.before === undefined,
    showEarlier,
    showEnd: () => setSpan((last) => (last.before === undefined ? last : end)),
  }
}
