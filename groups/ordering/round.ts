import { type InstanceId, type Message, merge, type Value, type Vote } from './messages.ts'

type Request = Message<'preAccept' | 'prepare' | 'accept'>
type Reply = Message<'preAccepted' | 'promise' | 'accepted'>
type Next = Message<'accept' | 'commit'>

/** One attempt to commit one instance at one ballot: 0 for its owner's, and higher for a recovery. */
export class Round {
  readonly #id: InstanceId
  readonly #voters: readonly number[]
  #request: Request
  #replies = new Map<number, Reply>()

  constructor(request: Message<'preAccept' | 'prepare'>, voters: readonly number[]) {
    this.#id = { owner: request.owner, n: request.n }
    this.#voters = voters
    this.#request = request
  }

  /** Keeps a voter's reply if it answers the request that is out. */
  record(voter: number, reply: Reply): void {
    const request = this.#request
    const answers =
      reply.type === 'preAccepted'
        ? request.type === 'preAccept'
        : request.type === (reply.type === 'promise' ? 'prepare' : 'accept') && request.ballot === reply.ballot
    if (answers && this.#voters.includes(voter)) this.#replies.set(voter, reply)
  }

  /** What to send now, if the replies are enough. `worthWaiting` says whether a voter's may still give the fast path. */
  next(worthWaiting: (voter: number) => boolean): Next | undefined {
    const request = this.#request
    const replies = [...this.#replies.values()]
    if (replies.length * 2 <= this.#voters.length) return undefined
    if (request.type === 'accept') return { type: 'commit', ...this.#id, value: request.value }
    if (request.type === 'prepare') {
      return this.#accept(request.ballot, recovered((replies as Message<'promise'>[]).map(({ vote }) => vote)))
    }
    const answers = replies as Message<'preAccepted'>[]
    if (answers.every(({ unchanged }) => unchanged)) {
      const missing = this.#voters.filter((voter) => !this.#replies.has(voter))
      if (missing.length === 0) return { type: 'commit', ...this.#id, value: request.value }
      if (missing.every(worthWaiting)) return undefined
    }
    const deps = answers.reduce((all, answer) => merge(all, answer.deps), request.value.deps)
    return this.#accept(0, { batch: request.value.batch, deps })
  }

  #accept(ballot: number, value: Value | undefined): Next {
    this.#request = { type: 'accept', ...this.#id, ballot, value }
    this.#replies = new Map()
    return this.#request
  }
}

/**
 * The only value that can have been committed, given a majority's votes, or else the no-op.
 * The fast path needs every voter, so one vote that is not "pre-accepted unchanged" rules it out.
 */
function recovered(votes: readonly Vote[]): Value | undefined {
  const [latest] = votes.flatMap(({ accepted }) => accepted ?? []).sort((a, b) => b.ballot - a.ballot)
  if (latest) return latest.value
  return votes.every(({ preAccepted }) => preAccepted?.unchanged) ? votes[0]?.preAccepted?.value : undefined
}
