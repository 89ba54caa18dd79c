import { ignore } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { SetMap } from '../base/collections.ts'
import { AccessDeniedError, asError, InvalidArgumentError } from '../base/errors.ts'
import { bucketOf, type ObjectKey } from '../base/ids.ts'
import type { Branch } from '../tree/branch.ts'
import type { Access } from './access.ts'
import { checkReference, guarded, type Reference } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import type { View } from './view.ts'

export interface SubscribeOptions {
  /**
   * Told when the right to read is revoked; values resume if it is granted again. Also told of what the listener
   * throws, and of a failure that ends the subscription. Without it, those two are thrown as uncaught exceptions.
   */
  readonly onError?: ((error: Error) => void) | undefined
  /** Called ahead of a value that lacks something which an earlier one had, since a change of rights has masked it. */
  readonly onMasked?: (() => void) | undefined
}

interface Subscription extends SubscribeOptions {
  readonly reference: Reference<unknown>
  readonly onChange: (replica: Replica) => unknown
  readonly stopped: AbortController
  /** Called when the right to read ends. */
  readonly onDenied: () => void
  /** The last replica that it was shown. One that has been closed no longer changes. */
  replica?: Replica
  isOpening: boolean
}

/** @internal Calls listeners after each step that changed their objects, never in the middle of one. */
export class Subscriptions {
  readonly #branch: Branch
  readonly #view: View
  readonly #access: Access
  readonly #byObject = new SetMap<ObjectKey, Subscription>()
  readonly #due = new Set<Subscription>()

  constructor(branch: Branch, view: View, access: Access) {
    this.#branch = branch
    this.#view = view
    this.#access = access
    view.objects.isWatched = (key, slot) =>
      [...this.#byObject.get(key)].some(({ reference }) => reference.slot === slot)
    view.objects.changed.on((key) => {
      for (const subscription of this.#byObject.get(key)) this.#schedule(subscription)
    })
  }

  add<Value>(reference: Reference<Value>, listener: (value: Value) => void, options: SubscribeOptions): () => void {
    checkReference(reference)
    if (typeof listener !== 'function')
      throw new InvalidArgumentError('subscribe takes a function to call with each value.')
    let last: { readonly value: Value } | undefined
    const onChange = (replica: Replica): void => {
      const value = reference.valueIn(replica)
      if (last !== undefined && last.value === value) return
      last = { value }
      listener(guarded(value))
    }
    return this.follow(reference, onChange, options, () => {
      last = undefined
    })
  }

  /** Keeps the object open, and calls `onChange` with it once it is, and after each step that may have changed it. */
  follow(
    reference: Reference<unknown>,
    onChange: Subscription['onChange'],
    options: SubscribeOptions,
    onDenied = ignore,
  ): () => void {
    const subscription: Subscription = {
      ...options,
      reference,
      onChange,
      onDenied,
      stopped: new AbortController(),
      isOpening: false,
    }
    this.#byObject.add(reference.key, subscription)
    this.#schedule(subscription)
    return () => this.#remove(subscription)
  }

  has(key: ObjectKey): boolean {
    return this.#byObject.get(key).size > 0
  }

  /** `failure` is passed on to those that asked to be told. */
  close(failure: Error | undefined): void {
    for (const key of [...this.#byObject.keys()]) {
      for (const subscription of [...this.#byObject.get(key)]) {
        this.#remove(subscription)
        if (failure && subscription.onError) this.#report(subscription, failure)
      }
    }
  }

  #remove(subscription: Subscription): void {
    subscription.stopped.abort()
    this.#byObject.delete(subscription.reference.key, subscription)
    this.#due.delete(subscription)
  }

  #schedule(subscription: Subscription): void {
    if (this.#due.size === 0) Promise.resolve().then(() => this.#notifyAll())
    this.#due.add(subscription)
  }

  #notifyAll(): void {
    for (const subscription of this.#due) {
      this.#due.delete(subscription)
      const replica = this.#view.peek(subscription.reference)
      if (replica === undefined) this.#open(subscription)
      else this.#notify(subscription, replica)
    }
  }

  #notify(subscription: Subscription, replica: Replica): void {
    const { onMasked, onChange, replica: earlier = replica } = subscription
    subscription.replica = replica
    try {
      if (onMasked && earlier !== replica && !replica.keeps(earlier)) onMasked()
      onChange(replica)
    } catch (error) {
      this.#report(subscription, error)
    }
  }

  async #open(subscription: Subscription): Promise<void> {
    if (subscription.isOpening) return
    const { reference, stopped } = subscription
    const { signal } = stopped
    subscription.isOpening = true
    try {
      await this.#access.object(reference, { signal }).catch((error: unknown) => {
        if (!(error instanceof AccessDeniedError)) throw error
        if (subscription.onError) this.#report(subscription, error)
        subscription.onDenied()
        return this.#branch.intake.changed.until(() => !this.#access.isRevoked(bucketOf(reference.key)), { signal })
      })
      subscription.isOpening = false
      if (!signal.aborted) this.#schedule(subscription)
    } catch (error) {
      if (!signal.aborted) this.#report(subscription, error)
      this.#remove(subscription)
    }
  }

  #report({ onError }: Subscription, error: unknown): void {
    report(this.#branch.environment.clock, error, onError)
  }
}

/** @internal In a turn of its own, so that whatever the application throws cannot break the step that is running. */
export function report(clock: Clock, error: unknown, onError?: (error: Error) => void): void {
  clock.after(0, () => {
    if (onError === undefined) throw error
    onError(asError(error))
  })
}
