import { type Frontier, type Message, merge, type OrderingMessage, type Vote } from './messages.ts'

export const noVote: Vote = { promised: 0, accepted: undefined, preAccepted: undefined }

/** A voter's reply, and what it must have saved before it sends that. */
interface Answer {
  readonly vote: Vote
  readonly reply: OrderingMessage
}

/** `known` is every instance that the voter has heard of. */
export function answer(vote: Vote, request: Message<'preAccept' | 'prepare' | 'accept'>, known: Frontier): Answer {
  const { owner, n } = request
  const outbid: Answer = { vote, reply: { type: 'outbid', owner, n, promised: vote.promised } }
  switch (request.type) {
    case 'preAccept': {
      if (vote.promised > 0 || vote.accepted) return outbid
      const asked = request.value.deps
      const deps = merge(known, asked).with(owner, n - 1)
      // The answer is recorded once: a repeated request gets the first one again.
      const preAccepted = vote.preAccepted ?? {
        value: { batch: request.value.batch, deps },
        unchanged: deps.every((dep, member) => dep === asked[member]),
      }
      const reply = {
        type: 'preAccepted',
        owner,
        n,
        deps: preAccepted.value.deps,
        unchanged: preAccepted.unchanged,
      } as const
      return { vote: { ...vote, preAccepted }, reply }
    }
    case 'prepare': {
      const { ballot } = request
      // Strictly higher, so that a recoverer that restarts cannot win one ballot twice.
      if (ballot <= vote.promised) return outbid
      return { vote: { ...vote, promised: ballot }, reply: { type: 'promise', owner, n, ballot, vote } }
    }
    case 'accept': {
      const { ballot, value } = request
      if (ballot < vote.promised) return outbid
      return {
        vote: { ...vote, promised: ballot, accepted: { ballot, value } },
        reply: { type: 'accepted', owner, n, ballot },
      }
    }
  }
}
