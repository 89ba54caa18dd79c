import type { Notice } from '../../model/notice.ts'
import { Stored } from './storage.ts'

/** What it takes to list a workspace, and to explain a removal from it, without the right to read it. */
export interface Bookmark {
  readonly id: string
  readonly name: string
  readonly managers: readonly string[]
  readonly removal?: { readonly notice?: Notice }
  /** Per channel, how many messages it had when the user last looked. */
  readonly seen?: readonly (readonly [channel: string, count: number])[]
}

const maxBookmarks = 100

/** A user's workspaces, the one that was opened last coming first. */
export class Bookmarks {
  readonly #all: Stored<readonly Bookmark[]>
  readonly #inThisTab: Stored<string>

  constructor(dir: string) {
    this.#all = new Stored('localStorage', `${dir}/workspaces`)
    this.#inThisTab = new Stored('sessionStorage', `${dir}/workspace`)
  }

  all(): readonly Bookmark[] {
    return this.#all.get() ?? []
  }

  find(id: string | undefined): Bookmark | undefined {
    return this.all().find((bookmark) => bookmark.id === id)
  }

  current(): Bookmark | undefined {
    return this.find(this.#inThisTab.get()) ?? this.all()[0]
  }

  choose(bookmark: Bookmark): void {
    this.#all.set([bookmark, ...this.all().filter(({ id }) => id !== bookmark.id)].slice(0, maxBookmarks))
    this.#inThisTab.set(bookmark.id)
  }

  amend(id: string, change: Partial<Bookmark>): void {
    this.#all.set(this.all().map((bookmark) => (bookmark.id === id ? { ...bookmark, ...change } : bookmark)))
  }

  forget(id: string): void {
    this.#all.set(this.all().filter((bookmark) => bookmark.id !== id))
  }
}
