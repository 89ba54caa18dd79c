import './colony-page.ts'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { GameView } from '../../demo-chat/web/game/game-view.tsx'
import { NotesView } from '../../demo-chat/web/notes/notes-view.tsx'

const root = createRoot(document.getElementById('root'))

Object.assign(app, {
  show(view, names, canWrite = true) {
    const View = { notes: NotesView, game: GameView }[view]
    const { node, bucket, group } = app
    root.render(
      <StrictMode>
        <View place={{ node, bucket, group, canWrite, isOffline: false, nameOf: (id) => names[id] }} />
      </StrictMode>,
    )
  },
  notes: () => app.node.read(app.bucket.text('notes')),
})
