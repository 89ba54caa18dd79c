import { useView } from 'colony-edge/react'
import { type ReactNode, useEffect, useRef, useState } from 'react'
import { Channels } from '../chat/channels.tsx'
import { ChatView } from '../chat/chat-view.tsx'
import { Stored } from '../device/storage.ts'
import type { Visit } from '../device/visit.ts'
import { GameView } from '../game/game-view.tsx'
import { useDeviceReport } from '../network/device-report.ts'
import { NetworkView } from '../network/network-view.tsx'
import { NotesView } from '../notes/notes-view.tsx'
import { StrandedBanner } from '../people/group-status.tsx'
import { People } from '../people/people.tsx'
import { Dialog } from '../ui/dialog.tsx'
import { Guard } from '../ui/guard.tsx'
import { Icon, IconButton, Logo } from '../ui/icon.tsx'
import { Connection } from './connection.tsx'
import type { OpeningProps } from './opening.tsx'
import { usePlace } from './use-place.ts'
import { WorkspacesButton } from './workspaces.tsx'

const views = { chat: 'Chat', notes: 'Notes', game: 'Game', network: 'Network' } as const

interface Spot {
  readonly view: keyof typeof views
  readonly channel: string
}

export function WorkspaceScreen({ visit, ...props }: OpeningProps & { readonly visit: Visit }): ReactNode {
  const { workspace, device } = visit
  const { node, id, self, roster } = workspace
  const { value: members } = useView(node, (tx) => roster.members(tx), [roster])
  const { value: channels } = useView(node, (tx) => workspace.channelNames(tx), [workspace])
  const { value: name = props.bookmark.name } = useView(node, (tx) => workspace.name(tx), [workspace])
  const place = usePlace(visit, members)
  useDeviceReport(place)

  const [lastSpot] = useState(() => new Stored<Spot>('sessionStorage', `chat-spot/${id}`))
  const [spot, setSpot] = useState<Spot>(lastSpot.get() ?? { view: 'chat', channel: 'general' })
  const [arePeopleOpen, setPeopleOpen] = useState(false)
  const main = useRef<HTMLElement>(null)
  const { view } = spot
  const channel = channels?.includes(spot.channel) === false ? channels[0] : spot.channel

  useEffect(() => lastSpot.set(spot), [lastSpot, spot])
  useEffect(() => {
    if (members) device.bookmarks.amend(id, { name, managers: roster.managers() })
  }, [device, id, name, roster, members])
  useEffect(() => {
    document.title = `${self.name} · ${name}`
  }, [self, name])

  const people = <People visit={visit} members={members ?? []} />
  return (
    <div className="shell" data-view={view}>
      <button type="button" className="button skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header className="brand">
        <h1 className="visually-hidden">{name}</h1>
        <WorkspacesButton {...props} className="brand-button">
          <Logo />
          <span className="clipped">{name}</span>
          <Icon name="down" />
        </WorkspacesButton>
        <IconButton icon="people" label="People" className="people-opener" onClick={() => setPeopleOpen(true)} />
      </header>
      <nav className="views" aria-label="Views">
        {(Object.keys(views) as Spot['view'][]).map((each) => (
          <button
            key={each}
            type="button"
            className="nav-item"
            aria-current={each === view && 'page'}
            onClick={() => setSpot({ ...spot, view: each })}
          >
            <Icon name={each} />
            {views[each]}
          </button>
        ))}
      </nav>
      <Channels
        visit={visit}
        names={channels ?? []}
        current={view === 'chat' ? channel : undefined}
        onChoose={(chosen) => setSpot({ view: 'chat', channel: chosen })}
      />
      <Connection place={place} />
      <main className="stage" ref={main} tabIndex={-1} aria-label={`${views[view]} view`}>
        <StrandedBanner peers={visit.peers} canWrite={place.canWrite} />
        <Guard key={view}>
          {view === 'chat' && <ChatView key={channel} visit={visit} name={channel ?? spot.channel} />}
          {view === 'notes' && <NotesView place={place} />}
          {view === 'game' && <GameView place={place} />}
          {view === 'network' && <NetworkView place={place} />}
        </Guard>
      </main>
      <aside className="aside" aria-label="People">
        {people}
      </aside>
      {arePeopleOpen && (
        <Dialog title={name} onClose={() => setPeopleOpen(false)}>
          {people}
        </Dialog>
      )}
    </div>
  )
}
