import { useView } from 'colony-edge/react'
import { type ReactNode, useMemo, useRef, useState } from 'react'
import type { Message } from '../../model/message.ts'
import type { Visit } from '../device/visit.ts'
import { useObservable } from '../ui/use-observable.ts'
import { Composer } from './composer.tsx'
import { MessageList } from './message-list.tsx'
import { Returned } from './returned.tsx'
import { useHistory } from './use-history.ts'

interface ChatViewProps {
  readonly visit: Visit
  /** The channel's name. */
  readonly name: string
}

export function ChatView({ visit, name }: ChatViewProps): ReactNode {
  const { workspace, device, peers } = visit
  const { node, canWrite } = workspace
  const channel = useMemo(() => workspace.channel(name), [workspace, name])
  const { value: topic } = useView(node, (tx) => channel.topic(tx), [channel])
  const history = useHistory(node, channel)
  const [parent, setParent] = useState<Message>()
  const scroller = useRef<HTMLDivElement>(null)

  async function send(text: string): Promise<void> {
    const id = crypto.randomUUID()
    const post = () => channel.post(text, { id, parents: parent ? [parent.id] : [] })
    setParent(undefined)
    await device.marks.follow(id, post, () => peers.current().group)
    history.showEnd()
    scroller.current?.scrollTo({ top: 0 })
  }

  return (
    <section className="chat">
      <header className="chat-header">
        <h2 className="clipped">
          <span className="hash" aria-hidden />
          {name}
        </h2>
        <p className="clipped muted">{topic}</p>
      </header>
      <div className="chat-scroller" ref={scroller}>
        <MessageList visit={visit} name={name} history={history} onReply={canWrite ? setParent : undefined} />
      </div>
      <div className="chat-foot">
        <Returned device={device} workspaceId={workspace.id} canWrite={canWrite} />
        <Composer
          visit={visit}
          channel={name}
          parent={parent}
          onCancelReply={() => setParent(undefined)}
          onSend={send}
        />
        <Typing visit={visit} name={name} />
      </div>
    </section>
  )
}

function Typing({ visit, name }: ChatViewProps): ReactNode {
  const typists = useObservable(visit.attendance).filter(({ typingIn }) => typingIn === name)
  const names = new Intl.ListFormat('en').format(typists.map((typist) => typist.name))
  return (
    <p className="typing clipped muted small" role="status">
      {typists.length > 0 && `${names} ${typists.length === 1 ? 'is' : 'are'} typing…`}
    </p>
  )
}
