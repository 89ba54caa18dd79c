import { InvalidArgumentError } from '../base/errors.ts'
import type { Engine } from './engine.ts'

const engines = new WeakMap<object, () => Promise<Engine>>()

/** Lets a node or a border take a seat in a group, without a public member that gives its engine away. */
export function registerHost(host: object, engine: () => Promise<Engine>): void {
  engines.set(host, engine)
}

export async function engineOf(host: object): Promise<Engine> {
  const engine = engines.get(host)
  if (engine === undefined) {
    throw new InvalidArgumentError('That is not a node or a border. Pass what createNode or startBorder resolved to.')
  }
  return engine()
}
