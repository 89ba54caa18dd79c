/** What an editor that is told only deltas shows. */
export function editorOf(node, text) {
  const editor = { text: '', deltas: [] }
  editor.stop = node.subscribeDeltas(text, (deltas) => {
    for (const { index, count, insert } of deltas)
      editor.text = editor.text.slice(0, index) + insert + editor.text.slice(index + count)
    editor.deltas.push(deltas)
  })
  return editor
}
