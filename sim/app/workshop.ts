import type {
  Bucket,
  ColonyNode,
  Operations,
  Reader,
  Reference,
  TextDelta,
  Transaction,
  UndoManager,
} from '../../src/index.ts'
import { highScore } from './high-score.ts'
import { rethrowUnnamed } from './named-errors.ts'
import { plainMark } from './objects.ts'

type Edit = (tx: Transaction, roll: number) => Operations | Promise<Operations>

const patience = { timeoutMs: 4000 }

/** The part of the application that uses the other data types. They are compared at the end, and checked against each other. */
export class Workshop {
  readonly #node: ColonyNode
  readonly #objects: ReturnType<typeof objectsIn>
  readonly #edits: readonly Edit[]
  /** Whether to use more than a text, a set and a register. */
  readonly #isFull: boolean
  #undoManager: Promise<UndoManager> | undefined
  /** What an editor that is told only deltas shows, and whether a live view has shown half of a transaction. */
  #screen: { text: string; wasTorn: boolean } | undefined

  constructor(node: ColonyNode, bucket: Bucket, isFull: boolean) {
    this.#node = node
    this.#objects = objectsIn(bucket)
    this.#isFull = isFull
    this.#edits = editsOf(this.#objects).slice(0, isFull ? undefined : 1)
  }

  async edit(roll: number, id: string): Promise<void> {
    const { text, register, list, map } = this.#objects
    if (this.#isFull && roll % 10 === 0) {
      this.#undoManager ??= this.#node.createUndoManager([text, register, list, map], patience)
      const manager = await this.#undoManager
      return void (await (roll % 30 === 0 ? manager.redo() : manager.undo()))
    }
    if (this.#isFull && roll % 7 === 0 && !this.#screen) this.#openScreen()
    await this.#node.transact(async (tx) => {
      for (const turn of new Set([roll % this.#edits.length, (roll >> 3) % this.#edits.length])) {
        tx.update(await (this.#edits[turn] as Edit)(tx, roll))
      }
      if (this.#isFull && roll % 3 === 0) tx.send(this.#objects.mailbox, plainMark + id)
    }, patience)
  }

  /** One node handles the messages, and answers requests for rights. */
  serve(onError: (error: Error) => void): void {
    const { mailbox, handled, stock } = this.#objects
    if (!this.#isFull) return
    this.#node.receive(mailbox, (tx, message) => tx.update(handled.append(message)), { consumer: plainMark, onError })
    this.#node.answerRequests(stock, { onError })
  }

  /** All that it shows, as text, and what is wrong with that. `mayBeMasked` excuses what masking can break. */
  async inspect(mayBeMasked: boolean): Promise<{ readonly digest: string; readonly faults: readonly string[] }> {
    const { text, set, register, list, map, stock, best } = this.#objects
    const shown: Reference<unknown>[] = [text, set, register, ...(this.#isFull ? [list, map, stock, best] : [])]
    const inspecting = async (tx: Reader): ReturnType<Workshop['inspect']> => {
      const values = await Promise.all(shown.map((reference) => tx.read(reference)))
      const digest = JSON.stringify(values, (_, value: unknown) => (value instanceof Set ? [...value] : value))
      return { digest, faults: this.#isFull ? await this.#faults(tx, mayBeMasked) : [] }
    }
    return (await this.#node.transact(inspecting, { timeoutMs: 1000 })).value
  }

  #openScreen(): void {
    const { text, stock, balance } = this.#objects
    const screen = { text: '', wasTorn: false }
    const options = { onError: rethrowUnnamed }
    this.#screen = screen
    const splice = ({ index, count, insert }: TextDelta): void => {
      screen.text = screen.text.slice(0, index) + insert + screen.text.slice(index + count)
    }
    this.#node.subscribeDeltas(text, (deltas) => deltas.forEach(splice), options)
    const isTorn = async (tx: Reader): Promise<boolean> => (await tx.read(stock)).total !== (await tx.read(balance))
    this.#node.watch(isTorn, (wasTorn) => wasTorn && Object.assign(screen, { wasTorn }), options)
  }

  async #faults(tx: Reader, mayBeMasked: boolean): Promise<string[]> {
    const { mailbox, handled, stock, balance, pages, plain, files, text, nobodysText } = this.#objects
    const [sent, taken, { total }, left, whole, keys] = await Promise.all([
      tx.read(mailbox),
      tx.read(handled),
      tx.read(stock),
      tx.read(balance),
      tx.read(plain),
      tx.read(files.keys),
    ])
    const last = await pages.last(tx, 2)
    const rest = last.earlier ? await pages.last(tx, 1000, { before: last.earlier }) : { entries: [] }
    const values = await Promise.all(['0', '1'].map((key) => tx.read(files.get(key))))
    const [typed, hidden] = await Promise.all([tx.read(text), tx.read(nobodysText)])
    return Object.entries({
      'deltas do not add up to their text': this.#screen !== undefined && this.#screen.text !== typed,
      'a live view showed half of a transaction': !mayBeMasked && this.#screen?.wasTorn === true,
      'a view of nobody shows a write': hidden !== '',
      'a message was handled twice': new Set(taken).size < taken.length,
      'a message was not handled': !sent.every((message) => taken.includes(message)),
      'more was sold than there was': !mayBeMasked && (left < 0 || left !== total),
      'a paged log differs from its plain twin': [...rest.entries, ...last.entries].join() !== whole.join(),
      "a collection's keys differ from its entries": values.some(
        (value, key) => (value !== undefined) !== keys.includes(`${key}`),
      ),
    }).flatMap(([fault, holds]) => (holds ? fault : []))
  }
}

function objectsIn(bucket: Bucket) {
  const name = (word: string): string => `${plainMark} ${word}`
  return {
    text: bucket.text(name('text')),
    nobodysText: bucket.limitedTo([]).text(name('text')),
    best: bucket.object(highScore, name('best')),
    set: bucket.set<number>(name('set')),
    register: bucket.register(name('register')),
    list: bucket.list<number>(name('list')),
    map: bucket.map(name('map')),
    stock: bucket.boundedCounter(name('stock')),
    balance: bucket.counter(name('balance')),
    pages: bucket.pagedLog<number>(name('pages')),
    plain: bucket.log<number>(name('plain')),
    files: bucket.collection<Uint8Array>(name('files')),
    mailbox: bucket.mailbox<string>(name('mailbox')),
    handled: bucket.log<string>(name('handled')),
  }
}

function editsOf({
  text,
  set,
  register,
  list,
  map,
  stock,
  balance,
  pages,
  plain,
  files,
  best,
}: ReturnType<typeof objectsIn>): Edit[] {
  const inner = map.map('inner', { wins: 'remove' })
  const [flag, strict] = [
    inner.flag('flag', { wins: 'disable' }),
    map.growOnlyMap('grown').set('set', { wins: 'remove' }),
  ]
  return [
    async (tx, roll) => {
      if (roll % 4 === 0) tx.update(text.initialize(text.splice(0, 0, plainMark)))
      const length = await tx.read(text.length)
      const index = roll % (length + 1)
      const splice = text.splice(index, Math.min(roll % 3, length - index), `${roll}`)
      return [splice, roll % 2 ? set.add(roll % 3) : set.remove(roll % 3), register.assign(roll)]
    },
    async (tx, roll) => {
      const { length } = await tx.read(list)
      if (length < 2) return list.insert(roll % (length + 1), roll, -roll)
      return roll % 3 === 0 ? list.delete(roll % length) : list.move(roll % length, (roll >> 2) % length)
    },
    (_, roll) => [
      best.perform({ op: roll }),
      map.multiRegister('choice').assign(roll),
      roll % 2 ? [flag.enable(), strict.add(0)] : [flag.disable(), strict.remove(0)],
      inner.text('note').splice(0, 0, `${roll}`),
    ],
    (_, roll) => (roll % 2 ? map.remove('inner') : [inner.remove('note'), map.counter('count').increment(roll)]),
    (_, roll) => (roll % 3 === 0 ? [stock.increment(3), balance.increment(3)] : stock.request(2)),
    () => [stock.decrement(1), balance.increment(-1)],
    (_, roll) => [
      pages.append(roll),
      plain.append(roll),
      roll % 3 ? files.set(`${roll % 2}`, Uint8Array.of(roll)) : files.delete(`${roll % 2}`),
    ],
  ]
}
