import { InvalidArgumentError, type Reader, type TextReference } from 'colony-edge'
import type { Present } from 'colony-edge/groups'
import { usePresence, useView } from 'colony-edge/react'
import { type CSSProperties, type ReactNode, useEffect, useRef, useState } from 'react'
import { hueOf } from '../ui/colour.ts'
import type { Place } from '../ui/place.ts'
import { type Cursors, NotesEditor, unloaded } from './editor.ts'
import { notesOf } from './notes.ts'
import './notes.css'

export function NotesView({ place }: { place: Place }): ReactNode {
  const { node, bucket, group, canWrite } = place
  const parent = useRef<HTMLDivElement>(null)
  const [editor, setEditor] = useState<NotesEditor>()
  const [{ isLoaded, canUndo, canRedo, cursors, problem }, setStatus] = useState(unloaded)
  const others = usePresence<Partial<Cursors>>(group, bucket, 'notes', cursors ?? {})
  const { value: located } = useView(node, (tx) => locate(tx, notesOf(bucket), others), [bucket, others])

  useEffect(() => {
    const opened = new NotesEditor(parent.current as HTMLElement, node, notesOf(bucket), setStatus)
    setEditor(opened)
    return () => opened.close()
  }, [node, bucket])
  useEffect(() => editor?.setCanWrite(canWrite), [editor, canWrite])
  useEffect(() => {
    if (located) editor?.showCarets(located.map(({ id, ...at }) => ({ ...at, name: place.nameOf(id), hue: hueOf(id) })))
  }, [editor, located, place])

  return (
    <section className="notes">
      <div className="notes-bar">
        <button
          type="button"
          className="button"
          disabled={!canWrite || !canUndo}
          onClick={() => editor?.reverse('undo')}
        >
          Undo
        </button>
        <button
          type="button"
          className="button"
          disabled={!canWrite || !canRedo}
          onClick={() => editor?.reverse('redo')}
        >
          Redo
        </button>
        <ul className="notes-people" aria-label="Also in the notes">
          {[...new Set(others.map(({ member }) => member.id))].map((id) => (
            <li key={id} style={{ '--hue': hueOf(id) } as CSSProperties}>
              {place.nameOf(id)}
            </li>
          ))}
        </ul>
      </div>
      {problem && (
        <p className="notes-problem" role="alert">
          {problem}
        </p>
      )}
      <div className="notes-sheet" ref={parent} aria-busy={!isLoaded} />
      <p className="notes-hint muted" role="status">
        {hintFor(place, isLoaded)}
      </p>
    </section>
  )
}

function hintFor({ canWrite, group }: Place, isLoaded: boolean): string {
  if (!isLoaded) return 'Waiting for the notes to reach this device…'
  if (!canWrite) return 'You may read these notes, but not change them.'
  return `Undo takes back only your own edits.${group ? '' : ' Join the group to see the others’ cursors.'}`
}

/** Leaves out those who have no cursor, or one whose character has not come, or something else in its place. */
async function locate(
  tx: Reader,
  text: TextReference,
  others: readonly Present<Partial<Cursors>>[],
): Promise<{ id: string; anchor: number; head: number }[]> {
  const located = []
  for (const { member, value } of others) {
    try {
      const anchor = await tx.read(text.indexOf(value?.anchor as string))
      const head = await tx.read(text.indexOf(value?.head as string))
      if (anchor !== undefined && head !== undefined) located.push({ id: member.id, anchor, head })
    } catch (error) {
      if (!(error instanceof InvalidArgumentError)) throw error
    }
  }
  return located
}
