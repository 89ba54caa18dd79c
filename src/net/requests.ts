import { type Deferred, deferred } from '../base/async.ts'

/** Matches replies to the requests that were sent over one link. */
export class Requests<Reply> {
  readonly #waiting = new Map<number, Deferred<Reply>>()
  readonly #fallback: Reply
  #lastId = 0
  #ended = false

  /** `fallback` stands in for a reply that will not come. */
  constructor(fallback: Reply) {
    this.#fallback = fallback
  }

  get isWaiting(): boolean {
    return this.#waiting.size > 0
  }

  ask(send: (id: number) => void): Promise<Reply> {
    if (this.#ended) return Promise.resolve(this.#fallback)
    const reply = deferred<Reply>()
    this.#waiting.set(++this.#lastId, reply)
    send(this.#lastId)
    return reply.promise
  }

  answer(id: number, reply: Reply): void {
    this.#waiting.get(id)?.resolve(reply)
    this.#waiting.delete(id)
  }

  /** Stops waiting for the replies that are outstanding. */
  giveUp(): void {
    for (const id of [...this.#waiting.keys()]) this.answer(id, this.#fallback)
  }

  end(): void {
    this.#ended = true
    this.giveUp()
  }
}
