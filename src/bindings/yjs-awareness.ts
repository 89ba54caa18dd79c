import { ClosedError } from 'colony-edge'
import type { Presence, Present } from 'colony-edge/groups'
import {
  type Awareness,
  applyAwarenessUpdate,
  encodeAwarenessUpdate,
  removeAwarenessStates,
} from 'y-protocols/awareness'

interface Posted {
  readonly client: number
  /** It rises when the state is renewed, which keeps the state from timing out. */
  readonly clock: number
  /** As JSON, since states hold instances of classes, which presence refuses. */
  readonly state: string
}

interface Peer extends Posted {
  readonly identity: string
  /** Its key in the awareness. */
  readonly id: number
}

/** @internal Carries an awareness through one topic of a group's presence. */
export class AwarenessBridge {
  readonly #awareness: Awareness
  readonly #topic: Presence<unknown>
  readonly #origin: unknown
  readonly #onError: (error: unknown) => void
  readonly #stop: () => void
  /** By identity and claimed client ID. There is one for each member at most. */
  readonly #peers = new Map<string, Peer>()

  constructor(awareness: Awareness, topic: Presence<unknown>, origin: unknown, onError: (error: unknown) => void) {
    this.#awareness = awareness
    this.#topic = topic
    this.#origin = origin
    this.#onError = onError
    awareness.on('update', this.#onUpdate)
    this.#stop = topic.subscribe((others) => this.#receive(others))
    this.#post()
  }

  identityOf(id: number): string | undefined {
    return [...this.#peers.values()].find((peer) => peer.id === id)?.identity
  }

  close(): void {
    this.#awareness.off('update', this.#onUpdate)
    this.#stop()
    this.#topic.clear()
    this.#receive([])
  }

  readonly #onUpdate = (changes: Record<'added' | 'updated' | 'removed', number[]>): void => {
    if (Object.values(changes).flat().includes(this.#awareness.clientID)) this.#post()
  }

  #post(): void {
    const { clientID: client, meta } = this.#awareness
    const state = this.#awareness.getLocalState()
    try {
      if (state === null) this.#topic.clear()
      else this.#topic.set({ client, clock: meta.get(client)?.clock, state: JSON.stringify(state) })
    } catch (error) {
      if (!(error instanceof ClosedError)) this.#onError(error)
    }
  }

  #receive(others: readonly Present<unknown>[]): void {
    const present = new Map<string, Omit<Peer, 'id'>>(
      others.flatMap(({ member: { id: identity }, value }) =>
        isPosted(value) ? [[`${identity} ${value.client}`, { ...value, identity }] as const] : [],
      ),
    )
    for (const [key, { id }] of this.#peers) {
      if (present.has(key)) continue
      this.#peers.delete(key)
      removeAwarenessStates(this.#awareness, [id], this.#origin)
      this.#awareness.meta.delete(id)
    }
    for (const [key, posted] of present) {
      const known = this.#peers.get(key)
      if (known?.clock === posted.clock && known.state === posted.state) continue
      const id = known?.id ?? this.#freeId(posted.client)
      this.#peers.set(key, { ...posted, id })
      this.#show(id, JSON.parse(posted.state))
    }
  }

  /** Anyone can claim any client ID, and nothing says whose it is. So each gets a key, and none replaces another. */
  #freeId(claimed: number): number {
    let id = claimed
    while (id === this.#awareness.clientID || this.identityOf(id) !== undefined) id = (id + 1) >>> 0
    return id
  }

  /** The clock is this node's own, so that no sender can pin a state with a high one. */
  #show(id: number, state: object): void {
    const clock = (this.#awareness.meta.get(id)?.clock ?? 0) + 1
    const sender = { meta: new Map([[id, { clock }]]), states: new Map([[id, state]]) } as Awareness
    applyAwarenessUpdate(this.#awareness, encodeAwarenessUpdate(sender, [id]), this.#origin)
  }
}

function isPosted(value: unknown): value is Posted {
  const { client, clock, state } = (value ?? {}) as Partial<Record<keyof Posted, unknown>>
  if (typeof client !== 'number' || client >>> 0 !== client) return false
  if (typeof clock !== 'number' || typeof state !== 'string') return false
  try {
    const parsed: unknown = JSON.parse(state)
    return typeof parsed === 'object' && parsed !== null
  } catch {
    return false
  }
}
