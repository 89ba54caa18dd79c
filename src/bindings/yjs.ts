import {
  AccessDeniedError,
  type Bucket,
  ClosedError,
  type ColonyNode,
  type Commit,
  type CustomReference,
  InvalidArgumentError,
} from 'colony-edge'
import type { Group } from 'colony-edge/groups'
import { Awareness } from 'y-protocols/awareness'
import * as Y from 'yjs'
import { AwarenessBridge } from './yjs-awareness.ts'
import { Follower } from './yjs-follower.ts'
import { type YjsHistory, yjsType } from './yjs-type.ts'
import { split } from './yjs-update.ts'

export { yjsType }

export interface ProviderOptions {
  /** The group that carries the awareness. */
  readonly group?: Group | undefined
}

export interface ProviderEvents {
  /** `synced` has changed. */
  readonly sync: (isSynced: boolean) => void
  /** A change of rights has taken back something that the document showed, and it may now differ from a new one. */
  readonly masked: () => void
  readonly error: (error: Error) => void
}

/** A transaction takes 4 MiB, with its header. */
const maxUpdateBytes = 4_000_000

/** Carries a `Y.Doc` through one object of a bucket, and its awareness through a group's presence. */
export class ColonyProvider {
  readonly doc: Y.Doc
  readonly awareness: Awareness
  /** Resolves when `synced` first holds. It rejects if the provider is destroyed before that. */
  readonly whenSynced: Promise<void>
  readonly #node: ColonyNode
  readonly #bucket: Bucket
  readonly #object: CustomReference<unknown, YjsHistory | undefined, Uint8Array>
  readonly #follower: Follower
  readonly #listeners: { readonly [Name in keyof ProviderEvents]: Set<ProviderEvents[Name]> } = {
    sync: new Set(),
    masked: new Set(),
    error: new Set(),
  }
  readonly #unsubscribe: () => void
  #firstSync: { resolve(): void; reject(error: Error): void } | undefined
  #bridge: AwarenessBridge | undefined
  #isSynced = false
  #isDestroyed = false
  #hasMasked = false
  /** Whether the document may hold something that was never committed. It is its own queue: nothing else is kept. */
  #isAhead: boolean
  #committing: Promise<void> = Promise.resolve()
  #lastCommit: Commit | undefined

  constructor(node: ColonyNode, bucket: Bucket, name: string, doc: Y.Doc, { group }: ProviderOptions = {}) {
    if (typeof node?.subscribe !== 'function' || typeof bucket?.object !== 'function' || !(doc instanceof Y.Doc)) {
      throw new InvalidArgumentError(
        'A provider takes a node, a bucket, a name and a Y.Doc. If that is a Y.Doc, check that only one copy of yjs is loaded.',
      )
    }
    checkGroup(group)
    this.doc = doc
    this.#node = node
    this.#bucket = bucket
    this.#object = bucket.object(yjsType, name)
    this.#follower = new Follower(doc, this, this.#report)
    this.#isAhead = doc.store.clients.size > 0
    this.#unsubscribe = node.subscribe(this.#object, (history) => this.#receive(history), {
      onMasked: () => {
        this.#hasMasked = true
      },
      onError: (error) => {
        this.#setSynced(false)
        this.#report(error)
      },
    })
    this.whenSynced = new Promise((resolve, reject) => {
      this.#firstSync = { resolve, reject }
    })
    // An application need not wait for it.
    this.whenSynced.catch(() => {})
    this.awareness = new Awareness(doc)
    doc.on('update', this.#onUpdate)
    doc.on('destroy', this.#onDocDestroyed)
    this.setGroup(group)
  }

  /** Whether the document has all that this node shows of the object, be the node online or not. */
  get synced(): boolean {
    return this.#isSynced
  }

  /** Moves the awareness to this group, or to none. */
  setGroup(group: Group | undefined): void {
    checkGroup(group)
    if (this.#isDestroyed) throw destroyed()
    const topic = group?.presence(this.#bucket, `yjs/${this.#object.name}`)
    this.#bridge?.close()
    this.#bridge = topic && new AwarenessBridge(this.awareness, topic, this, this.#report)
  }

  /** The identity that sent this client's awareness state. Unlike anything in the state, it cannot be forged. */
  identityOf(clientID: number): string | undefined {
    return clientID === this.awareness.clientID ? this.#node.id : this.#bridge?.identityOf(clientID)
  }

  /** Commits whatever of the document is not committed yet, and resolves to the provider's latest commit. */
  async flush(): Promise<Commit> {
    await this.#committing.catch(() => {})
    if (this.#isAhead) await this.whenSynced
    if (this.#isDestroyed) throw destroyed()
    if (this.#isAhead) await this.#catchUp()
    return this.#lastCommit ?? this.#node.update([])
  }

  on<Name extends keyof ProviderEvents>(event: Name, listener: ProviderEvents[Name]): void {
    if (!Object.hasOwn(this.#listeners, event) || typeof listener !== 'function') {
      throw new InvalidArgumentError("on takes 'sync', 'masked' or 'error', and a function.")
    }
    this.#listeners[event].add(listener)
  }

  off<Name extends keyof ProviderEvents>(event: Name, listener: ProviderEvents[Name]): void {
    this.#listeners[event]?.delete(listener)
  }

  /** Ends the provider and its awareness. The document stays as it is. */
  destroy(): void {
    if (this.#isDestroyed) return
    this.setGroup(undefined)
    this.#isDestroyed = true
    this.#isSynced = false
    this.#unsubscribe()
    this.doc.off('update', this.#onUpdate)
    this.doc.off('destroy', this.#onDocDestroyed)
    this.awareness.destroy()
    this.#firstSync?.reject(destroyed())
  }

  readonly #onDocDestroyed = (): void => this.destroy()

  readonly #onUpdate = (update: Uint8Array, origin: unknown, _doc: Y.Doc, { local }: Y.Transaction): void => {
    if (origin === this) return
    // What another provider loads is most likely in the object already, which is not here yet to tell.
    if (!local && !this.#isSynced) this.#isAhead = true
    if (!this.#isAhead) this.#commit(update).catch(this.#report)
    else if (this.#isSynced) this.#retry().catch(this.#report)
  }

  /** Finding what is unsent takes the whole history, which a reader should not pay for on each edit. */
  async #retry(): Promise<void> {
    if (this.#bucket.can(this.#node.id, 'write', { on: this.#object })) return this.#catchUp()
    throw new AccessDeniedError(
      "The edit stays in this Y.Doc, as you lack the right 'write'. Ask an owner to grant it.",
    )
  }

  #receive(history: YjsHistory | undefined): void {
    const isStale = this.#follower.advance(history, this.#hasMasked)
    this.#hasMasked = false
    if (this.#isDestroyed) return
    if (this.#isAhead && !this.#isSynced) this.#catchUp().catch(this.#report)
    this.#setSynced(true)
    if (isStale) this.#emit('masked')
  }

  async #catchUp(): Promise<void> {
    const unsent = this.#follower.unsent()
    this.#isAhead = false
    if (unsent) await this.#commit(unsent)
  }

  #commit(update: Uint8Array): Promise<void> {
    const commit = async (): Promise<void> => {
      const pieces = split(update, maxUpdateBytes).map((op) => this.#object.perform({ op }))
      this.#lastCommit = (await Promise.all(pieces.map((piece) => this.#node.update(piece)))).at(-1)
    }
    this.#committing = commit().catch((error: unknown) => {
      this.#isAhead = true
      throw error
    })
    return this.#committing
  }

  #setSynced(isSynced: boolean): void {
    if (this.#isDestroyed || isSynced === this.#isSynced) return
    this.#isSynced = isSynced
    if (isSynced) this.#firstSync?.resolve()
    this.#emit('sync', isSynced)
  }

  readonly #report = (cause: unknown): void => {
    const error = cause instanceof Error ? cause : new Error(String(cause), { cause })
    if (this.#listeners.error.size === 0) console.error(error)
    this.#emit('error', error)
  }

  /** What a listener throws is the application's uncaught error, and must not break the step that called it. */
  #emit<Name extends keyof ProviderEvents>(event: Name, ...args: Parameters<ProviderEvents[Name]>): void {
    for (const listener of [...this.#listeners[event]]) {
      try {
        Reflect.apply(listener, undefined, args)
      } catch (error) {
        Promise.reject(error)
      }
    }
  }
}

function checkGroup(group: Group | undefined): void {
  if (group !== undefined && typeof group?.presence !== 'function') {
    throw new InvalidArgumentError('That is not a group. Pass what createGroup or joinGroup resolved to, or undefined.')
  }
}

function destroyed(): ClosedError {
  return new ClosedError('The provider has been destroyed. Make another.')
}
