import { InvalidArgumentError, quote } from '../../base/errors.ts'
import { boundedCounterType } from '../../crdt/bounded-counter.ts'
import { guardType } from '../../crdt/custom.ts'
import type { AnyType } from '../../crdt/data-type.ts'
import { keyIndexType, pageIndexType, progressType } from '../../crdt/indexes.ts'
import { knownTypes } from '../../crdt/types.ts'
import { mailboxType } from './mailbox.ts'

/** The types that a node can open an object as without a reference to it, to make its checkpoint or hand its work back. */
export class Types {
  readonly #byName = new Map<string, AnyType>(
    [...knownTypes, boundedCounterType, pageIndexType, keyIndexType, progressType, mailboxType].map((type) => [
      type.name,
      type,
    ]),
  )

  constructor(custom: readonly AnyType[] = []) {
    if (!Array.isArray(custom))
      throw new InvalidArgumentError(`types is ${quote(custom)}. Give an array of data types.`)
    for (const type of custom) this.register(type)
  }

  find(matches: (name: string) => boolean): AnyType | undefined {
    return [...this.#byName.values()].find(({ name }) => matches(name))
  }

  register(custom: AnyType): AnyType {
    const type = guardType(custom)
    if ((this.#byName.get(type.name) ?? type) !== type) {
      throw new InvalidArgumentError(
        `Two data types are named ${quote(custom.name)}. Define each once, under its own name.`,
      )
    }
    this.#byName.set(type.name, type)
    return type
  }
}
