import { useView } from 'colony-edge/react'
import { type ReactNode, useEffect, useState } from 'react'
import { maxNameChars } from '../../model/values.ts'
import type { Visit } from '../device/visit.ts'
import { Dialog } from '../ui/dialog.tsx'
import { Field, Form } from '../ui/form.tsx'
import { IconButton } from '../ui/icon.tsx'
import { pageCount } from './use-history.ts'

interface ChannelsProps {
  readonly visit: Visit
  readonly names: readonly string[]
  readonly current: string | undefined
  onChoose(name: string): void
}

const maxTopicChars = 200

export function Channels({ visit, names, current, onChoose }: ChannelsProps): ReactNode {
  const { workspace } = visit
  const [isAdding, setAdding] = useState(false)

  async function create(field: (name: string) => string): Promise<void> {
    const { name } = await workspace.createChannel(field('name'), field('topic'))
    setAdding(false)
    onChoose(name)
  }

  return (
    <nav className="channels" aria-label="Channels">
      <div className="row">
        <h2 className="section-title">Channels</h2>
        {workspace.canWrite && <IconButton icon="plus" label="New channel" onClick={() => setAdding(true)} />}
      </div>
      <ul className="plain-list">
        {names.map((name) => (
          <li key={name}>
            <ChannelButton visit={visit} name={name} isCurrent={name === current} onClick={() => onChoose(name)} />
          </li>
        ))}
      </ul>
      {isAdding && (
        <Dialog title="New channel" onClose={() => setAdding(false)}>
          <Form action="Create channel" onSubmit={create}>
            <Field label="Name" name="name" required maxLength={maxNameChars} />
            <Field label="Topic" name="topic" placeholder="Optional" maxLength={maxTopicChars} />
          </Form>
        </Dialog>
      )}
    </nav>
  )
}

interface ChannelButtonProps {
  readonly visit: Visit
  readonly name: string
  readonly isCurrent: boolean
  onClick(): void
}

function ChannelButton({ visit: { workspace, device }, name, isCurrent, onClick }: ChannelButtonProps): ReactNode {
  const { bookmarks } = device
  const { value: count } = useView(
    workspace.node,
    async (tx) => {
      const channel = workspace.channel(name)
      // Following its end keeps that on this device, so that the channel opens with no server.
      await Promise.all([channel.page(tx, pageCount), channel.topic(tx)])
      return tx.read(channel.count)
    },
    [workspace, name],
  )
  useEffect(() => {
    if (!isCurrent || count === undefined) return
    const seen = new Map(bookmarks.find(workspace.id)?.seen).set(name, count)
    bookmarks.amend(workspace.id, { seen: [...seen] })
  }, [bookmarks, workspace, name, isCurrent, count])

  const unread = isCurrent ? 0 : (count ?? 0) - (new Map(bookmarks.find(workspace.id)?.seen).get(name) ?? 0)
  return (
    <button type="button" className="nav-item" aria-current={isCurrent} onClick={onClick}>
      <span className="hash" aria-hidden />
      <span className="clipped">{name}</span>
      {unread > 0 && (
        <span className="unread">
          {unread > 99 ? '99+' : unread}
          <span className="visually-hidden"> unread</span>
        </span>
      )}
    </button>
  )
}
