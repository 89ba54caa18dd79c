import { InvalidArgumentError, quote } from '../../base/errors.ts'
import { limits } from '../../base/limits.ts'
import { keyIndexType } from '../../crdt/indexes.ts'
import { registerType } from '../../crdt/register.ts'
import { type Locate, ObjectReference, type Operation, Reference } from './references.ts'
import { RegisterReference } from './simple.ts'

/** Values by key. Each is an object of its own, so a device fetches only those that it reads. */
export class Collection<T> {
  readonly name: string
  readonly #index: ObjectReference<readonly string[]>
  readonly #locator: (part?: string) => Locate

  /** @internal */
  constructor(name: string, locator: (part?: string) => Locate) {
    this.name = name
    this.#index = new ObjectReference(keyIndexType, name, locator())
    this.#locator = locator
  }

  /** Reads as all the keys, sorted, and fetches no value. */
  get keys(): Reference<readonly string[]> {
    return this.#index
  }

  /** Reads as the value, or as undefined if there is none. One that cannot be fetched rejects. */
  get(key: string): Reference<T | undefined> {
    const entry = this.#entry(key)
    // As an object of its own it could be undone, which would leave the keys behind.
    return new Reference(registerType, entry.name, () => entry.site) as Reference<T | undefined>
  }

  set(key: string, value: T): Operation[] {
    return [this.#entry(key).assign(value), this.#index.operation({ op: { key, isPresent: true } })]
  }

  delete(key: string): Operation[] {
    return [this.#entry(key).clear(), this.#index.operation({ op: { key, isPresent: false } })]
  }

  #entry(key: string): RegisterReference<T> {
    if (typeof key !== 'string' || key.length > limits.maxNameChars || /\p{Surrogate}/u.test(key)) {
      throw new InvalidArgumentError(
        `${quote(key)} is not a key. Use a well-formed string of up to ${limits.maxNameChars} characters.`,
      )
    }
    return new RegisterReference(registerType, `${this.name}/${key}`, this.#locator(key))
  }
}
