import { groupBy } from '../base/collections.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { type BoundedOp, boundedCounterType, isSpending } from '../crdt/bounded-counter.ts'
import { Initial } from '../crdt/operations.ts'
import type { Engine } from './engine.ts'
import { BoundedCounterReference } from './objects/bounded-counter.ts'
import { Reference } from './objects/references.ts'
import type { ObjectWrite } from './sealer.ts'
import { report, type SubscribeOptions } from './subscriptions.ts'

export interface AnswerOptions extends Pick<SubscribeOptions, 'onError'> {
  /** How many of its rights this device does not give away. The default is 0. */
  readonly keep?: number
}

type Writes = readonly Pick<ObjectWrite, 'key' | 'type' | 'ops'>[]

/** @internal The bounded counters that these writes spend from, with all operations on each. */
export function spentIn(writes: Writes): [Reference<unknown>, BoundedOp[]][] {
  const bounded = writes.filter(({ type }) => type === boundedCounterType)
  return [...groupBy(bounded, ({ key }) => key)].flatMap(([key, own]): [Reference<unknown>, BoundedOp[]][] => {
    const ops = own.flatMap((write) => write.ops).filter((op) => !(op instanceof Initial)) as BoundedOp[]
    return ops.some(isSpending) ? [[new Reference(boundedCounterType, '', () => ({ key })), ops]] : []
  })
}

/** @internal Sends this device's spare rights to those that ask. Returns the function that stops it. */
export function answerRequests(
  engine: Engine,
  counter: BoundedCounterReference,
  { keep = 0, onError }: AnswerOptions,
): () => void {
  const { subscriptions, transactions, device, branch } = engine
  if (!(counter instanceof BoundedCounterReference)) {
    throw new InvalidArgumentError("That is not a bounded counter. Get one from bucket.boundedCounter('name').")
  }
  if (!Number.isSafeInteger(keep) || keep < 0)
    throw new InvalidArgumentError(`keep is ${quote(keep)}. Give a whole number of 0 or more.`)
  return subscriptions.add(
    counter,
    ({ rights, requests }) => {
      const spare = (rights[device] ?? 0) - keep
      const [to, wanted] = Object.entries(requests)[0] ?? []
      // Two devices that both ask would pass the same rights to and fro.
      if (to === undefined || spare <= 0 || device in requests) return
      // Its commit brings the next call, for the next request.
      transactions.batch(counter.send(Math.min(spare, wanted as number), to, true), {}).catch((error: unknown) => {
        report(branch.environment.clock, error, onError)
      })
    },
    { onError },
  )
}
