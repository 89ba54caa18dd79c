import type { DataType } from '../../src/index.ts'

const encode = (score: number): Uint8Array => new TextEncoder().encode(`${score}`)

function decode(bytes: Uint8Array): number {
  const score = Number(new TextDecoder().decode(bytes))
  if (Number.isSafeInteger(score)) return score
  throw new TypeError('That is no score.')
}

/** A type of the application's own. */
export const highScore: DataType<{ best: number }, number, number> = {
  name: 'high score',
  operations: ['score'],
  describe: (value) => ({ name: 'score', value }),
  encode,
  decode,
  create: () => ({ best: 0 }),
  copy: (state) => ({ ...state }),
  apply(state, score) {
    state.best = Math.max(state.best, score)
  },
  read: ({ best }) => best,
  save: ({ best }) => encode(best),
  merge(state, saved) {
    state.best = Math.max(state.best, decode(saved))
  },
}
