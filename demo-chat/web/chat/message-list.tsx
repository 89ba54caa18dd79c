import { type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react'
import type { Message } from '../../model/message.ts'
import type { Visit } from '../device/visit.ts'
import { Problem } from '../ui/form.tsx'
import { useAction } from '../ui/use-action.ts'
import { useObservable } from '../ui/use-observable.ts'
import { MarkLegend } from './mark.tsx'
import { MessageRow } from './message-row.tsx'
import type { History } from './use-history.ts'

interface MessageListProps {
  readonly visit: Visit
  readonly name: string
  readonly history: History
  readonly onReply: ((message: Message) => void) | undefined
}

export function MessageList({ visit, name, history, onReply }: MessageListProps): ReactNode {
  const { messages, hasEarlier, isAtEnd } = history
  const { node, marks } = visit.device
  const { isBusy, problem, run } = useAction()
  const [focusedId, setFocusedId] = useState<string>()
  const list = useRef<HTMLOListElement>(null)
  useObservable(marks)
  useEffect(() => {
    const own = (messages ?? []).filter(({ authorId }) => authorId === node.id).map(({ id }) => id)
    marks.review(own)
    return node.subscribeStatus(() => marks.review(own))
  }, [node, marks, messages])

  if (messages === undefined) {
    return (
      <p className="chat-start late muted" role="status">
        Waiting for this channel to reach this device…
      </p>
    )
  }

  async function showEarlier(): Promise<void> {
    await history.showEarlier()
    // The button may go, and the reader's place is where the new page meets the old.
    list.current?.querySelector('li')?.focus({ preventScroll: true })
  }

  const byId = new Map(messages.map((message) => [message.id, message]))
  const tabStop = byId.get(focusedId ?? '') ?? messages.at(-1)
  return (
    <div className="chat-history">
      {hasEarlier ? (
        <div className="chat-paging">
          <button type="button" className="button" aria-busy={isBusy} onClick={() => run(showEarlier)}>
            Show earlier messages
          </button>
          <Problem text={problem} />
        </div>
      ) : (
        <div className="chat-start">
          <h3>This is the start of #{name}</h3>
          <p className="muted">
            Begin a message with <code>@count</code> to ask the bot. Each of your messages shows how far it has come:
          </p>
          <MarkLegend />
        </div>
      )}
      <ol className="plain-list" aria-label="Messages" ref={list} onKeyDown={moveFocus}>
        {messages.map((message, index) => (
          <MessageRow
            key={message.id}
            message={message}
            previous={messages[index - 1]}
            parent={byId.get(message.parents[0] ?? '')}
            mark={message.authorId === node.id ? marks.of(message.id) : undefined}
            isTabStop={message === tabStop}
            onFocus={setFocusedId}
            onReply={onReply}
          />
        ))}
      </ol>
      {!isAtEnd && (
        <div className="chat-paging">
          <button type="button" className="button" onClick={history.showEnd}>
            Jump to the latest
          </button>
        </div>
      )}
      <Announcer latest={isAtEnd ? messages.at(-1) : undefined} selfId={node.id} />
    </div>
  )
}

/** The list is one stop for Tab, and the arrow keys move within it. */
function moveFocus(event: KeyboardEvent<HTMLOListElement>): void {
  const row = (event.target as HTMLElement).closest('li')
  const rows: Record<string, Element | null | undefined> = {
    ArrowUp: row?.previousElementSibling,
    ArrowDown: row?.nextElementSibling,
    Home: event.currentTarget.firstElementChild,
    End: event.currentTarget.lastElementChild,
  }
  const next = rows[event.key]
  if (!(next instanceof HTMLElement)) return
  event.preventDefault()
  next.focus()
}

/** As a live region, the list itself would also read out earlier pages and every change of a mark. */
function Announcer({ latest, selfId }: { readonly latest: Message | undefined; readonly selfId: string }): ReactNode {
  const [firstId] = useState(latest?.id)
  const isNews = latest !== undefined && latest.id !== firstId && latest.authorId !== selfId
  return (
    <p className="visually-hidden" role="log" aria-label="New messages">
      {isNews && <span key={latest.id}>{`${latest.author}: ${latest.text}`}</span>}
    </p>
  )
}
