import assert from 'node:assert/strict'
import { cp } from 'node:fs/promises'
import { newFolder, serve } from '../harness/process.ts'
import { automergeEditor, loroEditor, yjsEditor } from '../systems/peer-editors.ts'
import type { Editor, Trace } from '../systems/trace.ts'

const editors = {
  Colony: async () => (await import('../systems/colony-editor.ts')).colonyEditor,
  Yjs: yjsEditor,
  Loro: loroEditor,
  Automerge: automergeEditor,
} satisfies Record<string, () => Promise<Editor>>

export type System = keyof typeof editors

async function measure<T>(work: () => Promise<T>): Promise<[ms: number, result: T]> {
  globalThis.gc?.()
  const startMs = performance.now()
  const result = await work()
  return [performance.now() - startMs, result]
}

const commands = {
  async replay(system: System, trace: Trace) {
    const [ms, read] = await measure(await (await editors[system]()).replay(trace, newFolder()))
    assert.ok((await read()) === trace.endContent, 'the replay ends in another text')
    return ms
  },
  compact: async (system: System, trace: Trace, dir: string) => (await editors[system]()).compact(trace, dir),
  async open(system: System, stored: string, expected: string, typed = '') {
    const dir = newFolder()
    await cp(stored, dir, { recursive: true })
    const [ms, text] = await measure(await (await editors[system]()).open(dir, typed))
    assert.ok(text === typed + expected, 'another text was opened')
    return ms
  },
}

export type Commands = typeof commands
serve(commands)
