import fc from 'fast-check'
import { expect } from 'vitest'
import { idBytes } from '../../src/base/ids.ts'
import { uncommitted } from '../../src/crdt/data-type.ts'
import { check } from '../support/fuzz.ts'

export const originOf = (n) => (n + 1).toString(16).padStart(idBytes.origin * 2, '0')
export const opOf = (intent, state) => ('op' in intent ? intent.op : intent.prepare(state))
const overWire = (type, op) => type.decode(type.encode(op))

/** A type's operations as a codec, for `fuzzCodec`. */
export const codecOf = (type) => ({
  write: (writer, op) => writer.raw(type.encode(op)),
  read: (reader) => type.decode(reader.raw(reader.remaining)),
})

/** One node's copy of one object. An event is an operation with its context and the events that its author saw. */
export class Replica {
  events = new Set()
  #seq = 0
  #time = 0

  constructor(type, n) {
    this.type = type
    this.origin = originOf(n)
    this.state = type.create()
  }

  get value() {
    return this.type.read(this.state)
  }

  begin() {
    const draft = this.type.copy(this.state)
    const snapshot = [...this.events]
    const own = []
    return {
      draft,
      seen: () => [...snapshot, ...own],
      read: () => this.type.read(draft),
      update: (intent, note) => {
        const op = opOf(intent, draft)
        this.type.apply(draft, op, { ...uncommitted, index: own.length })
        own.push({ op, note, saw: new Set([...snapshot, ...own]) })
      },
      commit: () => {
        const dot = { origin: this.origin, seq: ++this.#seq, time: this.#time + 1 }
        for (const [index, event] of own.entries()) {
          event.context = { ...dot, index }
          this.committing?.(event.op, event.context)
          this.#apply(event, event.op)
        }
      },
    }
  }

  update(...intents) {
    const transaction = this.begin()
    for (const intent of intents) transaction.update(intent)
    transaction.commit()
    return this
  }

  pull(...others) {
    for (const event of others.flatMap((other) => [...other.events])) {
      if (!this.events.has(event)) this.#apply(event, overWire(this.type, event.op))
    }
    return this
  }

  #apply(event, op) {
    this.type.apply(this.state, op, event.context)
    this.events.add(event)
    this.#time = Math.max(this.#time, event.context.time)
  }
}

/** A replica that can undo and redo each of its transactions. */
class UndoingReplica extends Replica {
  #record = this.type.recorder()
  #done = []
  #undone = []
  #recording = this.#done

  update(...intents) {
    this.#undone = []
    return this.#step(this.#done, (transaction) => {
      for (const intent of intents) transaction.update(intent)
    })
  }

  undo() {
    return this.#reverse(this.#done, this.#undone)
  }

  redo() {
    return this.#reverse(this.#undone, this.#done)
  }

  committing(op, context) {
    this.#recording.at(-1).unshift(this.#record(this.state, op, context))
  }

  #reverse(from, to) {
    return this.#step(to, (transaction) => {
      for (const reverse of from.pop()) for (const op of reverse(transaction.draft)) transaction.update({ op })
    })
  }

  #step(stack, write) {
    const transaction = this.begin()
    write(transaction)
    stack.push([])
    this.#recording = stack
    transaction.commit()
    return this
  }
}

export const undoingReplicas = (type, count) => Array.from({ length: count }, (_, n) => new UndoingReplica(type, n))
export const replicas = (type, count) => Array.from({ length: count }, (_, n) => new Replica(type, n))

/** Applies `events` to a fresh state, reading as it goes. `picks` choose an order that keeps only each origin's. */
export function deliver(type, events, picks = []) {
  const origins = [...new Set(events.map((event) => event.context.origin))]
  let queues = origins.map((origin) => events.filter((event) => event.context.origin === origin))
  const state = type.create()
  for (let turn = 0; queues.length > 0; turn++) {
    const { op, context } = queues[(picks[turn % picks.length] ?? 0) % queues.length].shift()
    type.apply(state, overWire(type, op), context)
    type.read(state)
    queues = queues.filter((queue) => queue.length > 0)
  }
  return state
}

export const deliveryOrders = fc.array(fc.nat(5), { minLength: 1, maxLength: 20 })

/** Steps of three replicas. In each, one pulls from another before or during a transaction of several actions. */
export function scripts(actions) {
  const step = fc.record({
    at: fc.nat(2),
    from: fc.nat(2),
    pulls: fc.constantFrom('before', 'during', 'never'),
    actions: fc.array(actions, { minLength: 1, maxLength: 4 }),
  })
  return fc.array(step, { maxLength: 25, size: 'max' })
}

/** Checks every replica against `model` after each step, and then a reader who gets the events in another order. */
export function expectModel(type, { script, picks, act, model }) {
  const all = replicas(type, 3)
  for (const { at, from, pulls, actions } of script) {
    if (pulls === 'before') all[at].pull(all[from])
    const transaction = all[at].begin()
    for (const action of actions) act(transaction, action)
    if (pulls === 'during') all[at].pull(all[from])
    transaction.commit()
    expect(all[at].value).toEqual(model([...all[at].events]))
  }
  for (const replica of all) replica.pull(...all)
  const events = [...all[0].events]
  const values = [...all.map((replica) => replica.value), type.read(deliver(type, events, picks))]
  for (const value of values) {
    expect(value).toEqual(model(events))
    expect(spelling(value)).toBe(spelling(values[0]))
  }
}

/** Checks a type against `model` on seeded scripts of `actions`. */
export function checkModel(type, { actions, act, model }, runs = 50) {
  check(
    fc.property(scripts(actions), deliveryOrders, (script, picks) => expectModel(type, { script, picks, act, model })),
    runs,
  )
}

/** Whether one of `events` has been seen by none of `later`. */
export const someUnseen = (events, later) => events.some((event) => !later.some(({ saw }) => saw.has(event)))

/** Unlike `toEqual`, this tells orders of iteration apart. */
export const spelling = (value) =>
  JSON.stringify(value, (_, part) => (part instanceof Set ? [...part] : (part ?? String(part))))

export function inArbitrationOrder(events) {
  const key = ({ context: { time, origin, seq, index } }) =>
    [time, origin, seq, index].map((part) => String(part).padStart(32, '0')).join()
  return events.toSorted((a, b) => (key(a) < key(b) ? -1 : 1))
}

/** Gives each operation of each origin's list a context, two to a transaction, with no regard for causality. */
export function forge(opsByOrigin) {
  return opsByOrigin.flatMap((ops, n) =>
    ops.map((op, at) => ({ op, context: { origin: originOf(n), seq: 1 + (at >> 1), index: at & 1, time: at % 3 } })),
  )
}
