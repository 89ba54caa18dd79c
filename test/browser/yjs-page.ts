import './colony-page.ts'
import { EditorView } from '@codemirror/view'
import { ColonyProvider } from 'colony-edge/yjs'
import { yCollab } from 'y-codemirror.next'
import * as Y from 'yjs'

let provider
let view

Object.assign(app, {
  async edit(name) {
    const doc = new Y.Doc()
    provider = new ColonyProvider(app.node, app.bucket, 'draft', doc)
    provider.on('error', reportError)
    provider.awareness.setLocalStateField('user', { name })
    view = new EditorView({ parent: document.body, extensions: yCollab(doc.getText(), provider.awareness) })
    await provider.whenSynced
    view.focus()
  },
  shareCursor: () => provider.setGroup(app.group),
  text: () => view.state.doc.toString(),
  stable: async () => (await provider.flush()).until('stable'),
})
