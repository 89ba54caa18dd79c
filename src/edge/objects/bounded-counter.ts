import { InvalidArgumentError, quote } from '../../base/errors.ts'
import { type Device, isId } from '../../base/ids.ts'
import { type BoundedCount, boundedCounterType, boundedIntent } from '../../crdt/bounded-counter.ts'
import { type Locate, ObjectReference, type Operation } from './references.ts'

/** A number that never goes below zero. It is divided among devices as rights, and each spends only its own. */
export class BoundedCounterReference extends ObjectReference<BoundedCount> {
  readonly #device: () => Device

  /** @internal */
  constructor(name: string, locate: Locate, device: () => Device) {
    super(boundedCounterType, name, locate)
    this.#device = device
  }

  override initialize(): never {
    throw new InvalidArgumentError(
      'A bounded counter has no initial content, since its rights belong to one device. Increment it once.',
    )
  }

  /** Gives this device as many new rights. */
  increment(by = 1): Operation {
    return this.operation(boundedIntent({ type: 'increment', device: this.#device(), amount: by }))
  }

  /** Spends this device's rights. Its transaction rejects with an `InsufficientError` if they are too few. */
  decrement(by = 1): Operation {
    return this.operation(boundedIntent({ type: 'decrement', device: this.#device(), amount: by }))
  }

  /** Moves this device's rights to the node with this `device`. */
  transfer(amount: number, to: string): Operation {
    return this.send(amount, to, false)
  }

  /** Asks the devices that answer requests for this many more, in place of what it has asked for before. */
  request(amount: number): Operation {
    return this.operation(boundedIntent({ type: 'request', device: this.#device(), amount }))
  }

  /** @internal */
  send(amount: number, to: string, isAnswer: boolean): Operation {
    if (!isId('device', to))
      throw new InvalidArgumentError(`${quote(to)} is not a device. Pass the other node's device.`)
    return this.operation(boundedIntent({ type: 'transfer', device: this.#device(), amount, to, isAnswer }))
  }
}
