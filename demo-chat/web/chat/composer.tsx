import { type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react'
import type { Message } from '../../model/message.ts'
import type { Visit } from '../device/visit.ts'
import { Problem } from '../ui/form.tsx'
import { Icon, IconButton } from '../ui/icon.tsx'
import { messageOf } from '../ui/use-action.ts'

interface ComposerProps {
  readonly visit: Visit
  readonly channel: string
  /** The message that is being answered. */
  readonly parent: Message | undefined
  onCancelReply(): void
  onSend(text: string): Promise<void>
}

const maxTextChars = 4000

export function Composer({ visit, channel, parent, onCancelReply, onSend }: ComposerProps): ReactNode {
  const { drafts, attendance, workspace } = visit
  const { canWrite } = workspace
  const [text, setText] = useState(drafts.get(channel) ?? '')
  const [problem, setProblem] = useState<string>()
  const input = useRef<HTMLTextAreaElement>(null)

  useEffect(() => {
    // On a touch screen the focus would raise a keyboard over the messages.
    if (parent || matchMedia('(hover: hover)').matches || navigator.maxTouchPoints === 0) input.current?.focus()
  }, [parent])

  function edit(next: string): void {
    setText(next)
    if (next === '') drafts.delete(channel)
    else drafts.set(channel, next)
    attendance.setTyping(next === '' ? undefined : channel)
  }

  function send(): void {
    if (text.trim() === '' || !canWrite) return
    if (text.length > maxTextChars) {
      setProblem(`A message can have ${maxTextChars} characters, and this one has ${text.length}.`)
      return
    }
    edit('')
    setProblem(undefined)
    onSend(text.trim()).catch((error: unknown) => {
      edit([text, drafts.get(channel)].filter(Boolean).join('\n'))
      setProblem(messageOf(error))
    })
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.nativeEvent.isComposing) return
    if (event.key === 'Escape') onCancelReply()
    if (event.key !== 'Enter' || event.shiftKey) return
    event.preventDefault()
    send()
  }

  const guestNote = !canWrite && (
    <p className="composer-closed muted" role="status">
      You are a guest here: you can read, but not write.
    </p>
  )
  // Someone who is made a guest in mid-sentence keeps the sentence.
  if (guestNote && text === '') return guestNote
  return (
    <>
      {guestNote}
      <Problem text={problem} />
      <div className="composer">
        {parent && (
          <div className="composer-reply small">
            <Icon name="reply" />
            <span className="clipped" id="composer-reply">
              Replying to <strong>{parent.author}</strong>: {parent.text}
            </span>
            <IconButton icon="close" label="Cancel the reply" onClick={onCancelReply} />
          </div>
        )}
        <textarea
          ref={input}
          rows={1}
          aria-label="Message"
          aria-describedby={parent && 'composer-reply'}
          placeholder={`Message #${channel}`}
          enterKeyHint="send"
          value={text}
          onChange={({ target }) => edit(target.value)}
          onKeyDown={onKeyDown}
        />
        <button
          type="button"
          className="button primary"
          aria-label="Send"
          disabled={!canWrite || text.trim() === ''}
          onClick={() => {
            send()
            input.current?.focus()
          }}
        >
          <Icon name="send" />
        </button>
      </div>
    </>
  )
}
