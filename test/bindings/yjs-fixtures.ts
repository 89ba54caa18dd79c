import { ColonyProvider } from 'colony-edge/yjs'
import { onTestFinished } from 'vitest'
import * as Y from 'yjs'

/** A provider on the object 'doc', with its text and what it has reported. */
export function attach(node, bucket, { doc = new Y.Doc(), group = undefined } = {}) {
  const provider = new ColonyProvider(node, bucket, 'doc', doc, { group })
  const events = []
  provider.on('error', ({ name }) => events.push(name))
  provider.on('masked', () => events.push('masked'))
  onTestFinished(() => provider.destroy())
  const text = doc.getText()
  return { provider, doc, text, events, read: () => text.toString() }
}

export async function attached(...args) {
  const user = attach(...args)
  await user.provider.whenSynced
  return user
}

/** The updates that `change` makes to the document. */
export function updatesOf(doc, change) {
  const updates = []
  const note = (update) => updates.push(update)
  doc.on('update', note)
  change()
  doc.off('update', note)
  return updates
}
