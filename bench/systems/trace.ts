import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { seeded, times } from '../harness/tools.ts'

export type Patch = readonly [index: number, count: number, insert: string]

export interface Trace {
  readonly txns: readonly { readonly patches: readonly Patch[] }[]
  readonly endContent: string
}

/** Each keeps one text in `dir`. */
export interface Editor {
  /** Resolves to the work that is timed: one transaction per edit, until all is on disk. That gives the text. */
  replay(trace: Trace, dir: string): Promise<() => Promise<() => string | Promise<string>>>
  /** Leaves the text in `dir` in its compact form, and resolves to the size of that. */
  compact(trace: Trace, dir: string): Promise<number>
  /** Resolves to the work that is timed: opening what `compact` left, typing at its start, and reading it. */
  open(dir: string, typed: string): Promise<() => Promise<string>>
}

/** Reads a trace with one writer, in the format of `josephg/editing-traces`. */
export function readTrace(path: string): Trace {
  try {
    const file = readFileSync(path)
    const trace = JSON.parse((file[0] === 0x1f ? gunzipSync(file) : file).toString().replace(/^\ufeff/, ''))
    if (typeof trace.endContent !== 'string' || !Array.isArray(trace.txns))
      throw new Error('it lacks txns or endContent')
    if (trace.txns.some((txn: { agent?: number }) => txn.agent)) throw new Error('it has several writers')
    if (trace.startContent) throw new Error('it does not start empty')
    const inserts = (trace as Trace).txns.flatMap(({ patches }) => patches.map(([, , insert]) => insert))
    if (/[\ud800-\udfff]/.test(inserts.join(''))) throw new Error('its positions are not UTF-16 indexes')
    return trace
  } catch (error) {
    throw new Error(`${JSON.stringify(path)} is no editing trace that can be replayed: ${(error as Error).message}`)
  }
}

/** Typing with corrections and jumps, for when no trace is given. */
export function madeUpTrace(edits: number): Trace {
  const below = seeded(2021)
  let [text, cursor] = ['', 0]
  const txns = times(edits, () => {
    if (below(30) === 0) cursor = below(text.length + 1)
    const patch: Patch =
      cursor > 0 && below(6) === 0 ? [cursor - 1, 1, ''] : [cursor, 0, 'etaoin shrdlu'.charAt(below(13))]
    text = text.slice(0, patch[0]) + patch[2] + text.slice(patch[0] + patch[1])
    cursor = patch[0] + patch[2].length
    return { patches: [patch] }
  })
  return { txns, endContent: text }
}
