import { open, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Editor, Patch, Trace } from './trace.ts'

/** A library that leaves storage to the application. */
interface Library {
  create(onUpdate: (update: Uint8Array) => void): {
    edit(patches: readonly Patch[]): void
    read(): string
    save(): Uint8Array
  }
  load(saved: Uint8Array, typed: string): string
}

async function write(path: string, pieces: readonly Uint8Array[]): Promise<void> {
  const file = await open(path, 'w')
  await file.writeFile(Buffer.concat(pieces))
  await file.sync()
  await file.close()
}

/** It gets the cheapest storage that there is: one write and one sync, at the end. */
function editorOf(library: Library): Editor {
  const play = ({ txns }: Trace): { document: ReturnType<Library['create']>; updates: Uint8Array[] } => {
    const updates: Uint8Array[] = []
    const document = library.create((update) => updates.push(update))
    for (const { patches } of txns) document.edit(patches)
    return { document, updates }
  }
  return {
    replay: async (trace, dir) => async () => {
      const { document, updates } = play(trace)
      await write(join(dir, 'updates'), updates)
      return document.read
    },
    async compact(trace, dir) {
      const saved = play(trace).document.save()
      await write(join(dir, 'saved'), [saved])
      return saved.length
    },
    open: async (dir, typed) => async () => library.load(await readFile(join(dir, 'saved')), typed),
  }
}

export async function yjsEditor(): Promise<Editor> {
  const Y = await import('yjs')
  return editorOf({
    create(onUpdate) {
      const document = new Y.Doc()
      const text = document.getText('document')
      document.on('update', onUpdate)
      const splice = ([index, count, insert]: Patch): void => {
        if (count > 0) text.delete(index, count)
        if (insert) text.insert(index, insert)
      }
      return {
        edit: (patches) => document.transact(() => patches.forEach(splice)),
        read: () => text.toString(),
        save: () => Y.encodeStateAsUpdateV2(document),
      }
    },
    load(saved, typed) {
      const document = new Y.Doc()
      Y.applyUpdateV2(document, saved)
      if (typed) document.getText('document').insert(0, typed)
      return document.getText('document').toString()
    },
  })
}

export async function loroEditor(): Promise<Editor> {
  const { LoroDoc } = await import('loro-crdt')
  return editorOf({
    create(onUpdate) {
      const document = new LoroDoc()
      const text = document.getText('document')
      document.subscribeLocalUpdates(onUpdate)
      return {
        edit(patches) {
          for (const patch of patches) text.splice(...patch)
          document.commit()
        },
        read: () => text.toString(),
        save: () => document.export({ mode: 'snapshot' }),
      }
    },
    load(saved, typed) {
      const document = LoroDoc.fromSnapshot(saved)
      if (typed) {
        document.getText('document').insert(0, typed)
        document.commit()
      }
      return document.getText('document').toString()
    },
  })
}

export async function automergeEditor(): Promise<Editor> {
  const automerge = await import('@automerge/automerge')
  return editorOf({
    create(onUpdate) {
      let document = automerge.from({ text: '' })
      return {
        edit(patches) {
          document = automerge.change(document, (draft) => {
            for (const patch of patches) automerge.splice(draft, ['text'], ...patch)
          })
          onUpdate(automerge.getLastLocalChange(document) as Uint8Array)
        },
        read: () => document.text,
        save: () => automerge.save(document),
      }
    },
    load(saved, typed) {
      const document = automerge.load<{ text: string }>(saved)
      return (typed ? automerge.change(document, (draft) => automerge.splice(draft, ['text'], 0, 0, typed)) : document)
        .text
    },
  })
}
