import { InvalidArgumentError, quote } from '../base/errors.ts'
import { type BucketId, type ObjectKey, objectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { type Right, rights } from '../policy/change.ts'
import type { Commit } from './progress.ts'
import { CounterReference, LogReference, RegisterReference, SetReference, TextReference } from './references.ts'
import type { Sharing } from './sharing.ts'

/** A namespace of objects, and the unit of secrecy: whoever may read it may read all of them. */
export class Bucket {
  readonly #id: BucketId
  readonly #firstKey: BucketKey
  readonly #sharing: Pick<Sharing, 'assign'>

  /** @internal */
  constructor(id: BucketId, firstKey: BucketKey, sharing: Pick<Sharing, 'assign'>) {
    this.#id = id
    this.#firstKey = firstKey
    this.#sharing = sharing
  }

  /** What others pass to `openBucket`. It is no secret. */
  get id(): string {
    return this.#id
  }

  counter(name: string): CounterReference {
    return new CounterReference(name, (type) => this.locate(type, name))
  }

  register<T = unknown>(name: string): RegisterReference<T> {
    return new RegisterReference(name, (type) => this.locate(type, name))
  }

  set<T = unknown>(name: string): SetReference<T> {
    return new SetReference(name, (type) => this.locate(type, name))
  }

  log<T = unknown>(name: string): LogReference<T> {
    return new LogReference(name, (type) => this.locate(type, name))
  }

  text(name: string): TextReference {
    return new TextReference(name, (type) => this.locate(type, name))
  }

  /** Sets the right of the identity `id`, which can then read the bucket's history too. Only owners may. */
  async grant(id: string, right: Right): Promise<Commit> {
    if (rights.indexOf(right) < 1)
      throw new InvalidArgumentError(`${quote(right)} is not a right. Use 'read', 'write' or 'own'.`)
    return this.#sharing.assign(this.#id, id, right)
  }

  /** Takes away every right of the identity `id`, and starts a key that it does not hold. Only owners may. */
  revoke(id: string): Promise<Commit> {
    return this.#sharing.assign(this.#id, id, 'none')
  }

  /** @internal */
  locate(type: string, name: string): ObjectKey {
    if (typeof name !== 'string' || name.length > limits.maxNameChars) {
      throw new InvalidArgumentError(
        `${quote(name)} is not an object's name. Use a string of up to ${limits.maxNameChars} characters.`,
      )
    }
    return objectKey(this.#id, this.#firstKey.objectId(type, name))
  }
}
