import { memo, type ReactNode } from 'react'
import type { Message } from '../../model/message.ts'
import type { Mark } from '../device/marks.ts'
import { Avatar } from '../ui/avatar.tsx'
import { Icon, IconButton } from '../ui/icon.tsx'
import { spellDay, spellMoment, spellTime } from '../ui/time.ts'
import { MarkBadge } from './mark.tsx'

interface RowProps {
  readonly message: Message
  readonly previous: Message | undefined
  /** The first message that it answers, if that is on the screen. */
  readonly parent: Message | undefined
  readonly mark: Mark | undefined
  readonly isTabStop: boolean
  onFocus(id: string): void
  readonly onReply: ((message: Message) => void) | undefined
}

const sameBreathMs = 5 * 60_000

function Row({ message, previous, parent, mark, isTabStop, onFocus, onReply }: RowProps): ReactNode {
  const { id, author, authorId, sentMs, text, parents } = message
  const day = dayOf(message)
  const isNewDay = day !== undefined && day !== dayOf(previous)
  const follows = !isNewDay && continues(message, previous)
  const tabIndex = isTabStop ? 0 : -1
  return (
    <li className="message" tabIndex={tabIndex} onFocus={() => onFocus(id)}>
      {isNewDay && <p className="message-day">{day}</p>}
      <div className={follows ? 'message-body follows' : 'message-body'}>
        {!follows && <Avatar id={authorId ?? author} name={author} />}
        <div className="message-content">
          <p className={follows ? 'visually-hidden' : 'message-head'}>
            <strong className="clipped">{author}</strong>
            {authorId === undefined && <span className="tag">bot</span>}
            {sentMs !== undefined && <time title={spellMoment(sentMs)}>{spellTime(sentMs)}</time>}
          </p>
          {parents.length > 0 && (
            <p className="message-parent muted small">
              <Icon name="reply" />
              <span className="clipped">
                <span className="visually-hidden">In reply to </span>
                {parent && <strong>{parent.author} </strong>}
                {parent?.text ?? 'an earlier message'}
              </span>
              {parents.length > 1 && <span className="tag">+{parents.length - 1}</span>}
            </p>
          )}
          <div className="message-line">
            <p className="message-text" dir="auto">
              {text}
            </p>
            {mark && <MarkBadge mark={mark} />}
          </div>
        </div>
        {onReply && (
          <IconButton
            icon="reply"
            label="Reply"
            className="message-reply"
            tabIndex={tabIndex}
            onClick={() => onReply(message)}
          />
        )}
      </div>
    </li>
  )
}

export const MessageRow = memo(Row)

function dayOf(message: Message | undefined): string | undefined {
  return message?.sentMs === undefined ? undefined : spellDay(message.sentMs)
}

/** Whether it can go under the heading of the one before. */
function continues({ author, authorId, sentMs = 0, parents }: Message, previous: Message | undefined): boolean {
  if (previous?.author !== author || previous.authorId !== authorId || parents.length > 0) return false
  return Math.abs(sentMs - (previous.sentMs ?? 0)) < sameBreathMs
}
