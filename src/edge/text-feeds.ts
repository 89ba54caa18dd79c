import { getOrCreate } from '../base/collections.ts'
import { InvalidArgumentError } from '../base/errors.ts'
import type { TextState } from '../crdt/text.ts'
import { deltaBetween, type TextDelta, takeDeltas } from '../crdt/text-deltas.ts'
import type { Slot } from './objects/references.ts'
import { TextReference } from './objects/simple.ts'
import type { SubscribeOptions, Subscriptions } from './subscriptions.ts'
import type { View } from './view.ts'

type Listener = (deltas: readonly TextDelta[]) => void

interface Feed {
  /** The state that deltas were last taken from. */
  state: TextState | undefined
  /** Per listener, what it has not been given. It is undefined until it has been given the whole text. */
  readonly unsent: Map<object, TextDelta[] | undefined>
}

/** Tells editors what has changed in a text, at a cost that does not follow its length. */
export class TextFeeds {
  readonly #subscriptions: Subscriptions
  readonly #view: View
  readonly #feeds = new Map<Slot, Feed>()

  constructor(subscriptions: Subscriptions, view: View) {
    this.#subscriptions = subscriptions
    this.#view = view
  }

  add(text: TextReference, listener: Listener, options: SubscribeOptions): () => void {
    if (!(text instanceof TextReference) || typeof listener !== 'function') {
      throw new InvalidArgumentError('subscribeDeltas takes a text and a function to call with its deltas.')
    }
    return text.site.nest ? this.#compare(text, listener, options) : this.#record(text, listener, options)
  }

  /** A map shares its entries' states with its copies, so they cannot record. */
  #compare(text: TextReference, listener: Listener, options: SubscribeOptions): () => void {
    let last: string | undefined
    const onValue = (value: string): void => {
      const deltas = deltaBetween(last ?? '', value)
      const isNews = last === undefined || deltas.length > 0
      last = value
      if (isNews) listener(deltas)
    }
    return this.#subscriptions.add(text, onValue, options)
  }

  #record(text: TextReference, listener: Listener, options: SubscribeOptions): () => void {
    const feed = getOrCreate(this.#feeds, text.slot, () => ({ state: undefined, unsent: new Map() }))
    const self = {}
    feed.unsent.set(self, undefined)
    const onChange = ({ state }: { readonly state: unknown }): void => {
      gather(feed, state as TextState)
      const unsent = feed.unsent.get(self)
      feed.unsent.set(self, [])
      if (unsent?.length !== 0) listener(unsent ?? deltaBetween('', String(state)))
    }
    const stop = this.#subscriptions.follow(text, onChange, options)
    return () => {
      stop()
      if (!feed.unsent.delete(self) || feed.unsent.size > 0) return
      this.#feeds.delete(text.slot)
      // It would go on recording for nobody.
      this.#view.objects.close(text.key)
    }
  }
}

function gather(feed: Feed, state: TextState): void {
  const before = feed.state
  // A state that does not record has been built afresh, as after masking.
  const deltas =
    takeDeltas(state) ?? (before ? [...(takeDeltas(before) ?? []), ...deltaBetween(String(before), String(state))] : [])
  feed.state = state
  for (const unsent of feed.unsent.values()) for (const delta of deltas) unsent?.push(delta)
}
