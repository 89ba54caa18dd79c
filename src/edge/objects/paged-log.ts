import { getOrCreate } from '../../base/collections.ts'
import { InvalidArgumentError, quote } from '../../base/errors.ts'
import { limits } from '../../base/limits.ts'
import { compareStrings } from '../../crdt/arbitration.ts'
import type { Context } from '../../crdt/data-type.ts'
import type { Dated } from '../../crdt/dated.ts'
import { type PageId, type PageSpan, pageId, pageIndexType } from '../../crdt/indexes.ts'
import { type LogState, logType, sortedEntries } from '../../crdt/log.ts'
import { capture, frozenArray } from '../../crdt/value.ts'
import { struct, uint } from '../../wire/codec.ts'
import { origin } from '../../wire/fields.ts'
import { Token } from '../../wire/token.ts'
import type { Reader } from './references.ts'
import { type Locate, ObjectReference, type Operation, Reference } from './references.ts'

export interface Page<T> {
  /** Oldest first. */
  readonly entries: readonly T[]
  /** Pass it as `before` to get the entries ahead of these. It is undefined only if there are none. */
  readonly earlier: string | undefined
}

interface PageOptions {
  readonly before?: string | undefined
}

/** @internal The page that this node is filling. */
export interface OpenPage {
  readonly id: PageId
  readonly birth: { isDue: boolean }
  count: number
  bytes: number
}

type Place = Context & { readonly page: PageId }

interface Filed {
  readonly data: unknown
  readonly context: Place
}

/** An index counts within one page, and a transaction may fill several. */
function compare(a: Place, b: Place): number {
  const byTransaction = a.time - b.time || compareStrings(a.origin, b.origin) || a.seq - b.seq
  return byTransaction || compareStrings(a.page, b.page) || a.index - b.index
}

const placeToken = new Token(
  'colony-page-1.',
  struct({ origin, seq: uint, index: uint, time: uint, page: pageId }),
  (text) => `${quote(text)} is no place in a log. Pass the earlier of a page.`,
)

/**
 * A log that is read by the page. Each writer fills pages of its own, which needs no copy of the log, and an index says
 * between which times each page's entries lie.
 */
export class PagedLog<T> {
  readonly name: string
  readonly #index: ObjectReference<readonly PageSpan[]>
  readonly #locator: (part?: string) => Locate
  readonly #pageFor: (isFull: (page: OpenPage) => boolean) => OpenPage
  /** A live view reads the same pages again and again, and finding one takes two hashes. */
  readonly #pages = new Map<PageId, Reference<readonly Filed[]>>()

  /** @internal */
  constructor(
    name: string,
    locator: (part?: string) => Locate,
    pageFor: (isFull: (page: OpenPage) => boolean) => OpenPage,
  ) {
    this.name = name
    this.#index = new ObjectReference(pageIndexType, name, locator())
    this.#locator = locator
    this.#pageFor = pageFor
  }

  append(value: T): Operation[] {
    const op = capture(value)
    const page = this.#pageFor(({ count, bytes }) => count >= limits.pageEntries || bytes >= limits.pageBytes)
    page.count++
    page.bytes += op.json.length
    const locate: Locate = (type) => ({ ...this.#locator(page.id)(type), birth: page.birth })
    return [new ObjectReference(logType, this.name, locate).operation({ op }), this.#index.operation({ op: page.id })]
  }

  /** The last `count` entries, or the last ahead of `before`. It fetches only the pages that may hold one of them. */
  async last(tx: Reader, count: number, { before }: PageOptions = {}): Promise<Page<T>> {
    if (!Number.isSafeInteger(count) || count < 1) {
      throw new InvalidArgumentError(`The count is ${quote(count)}. Give a whole number of 1 or more.`)
    }
    const end = before === undefined ? undefined : placeToken.parse(before)
    const spans = (await tx.read(this.#index)).filter(({ first }) => end === undefined || first <= end.time)
    let found: Filed[] = []
    // One more than is asked for shows that there are earlier ones.
    const mayMatter = ({ last }: PageSpan): boolean =>
      found.length <= count || last >= (found.at(-count) as Filed).context.time
    for (let loaded = 0; loaded < spans.length && mayMatter(spans[loaded] as PageSpan); ) {
      const next = spans.slice(loaded, loaded + Math.max(1, loaded)).filter(mayMatter)
      const pages = await Promise.all(next.map(({ page }) => tx.read(this.#entriesOf(page))))
      loaded += next.length
      const all = found.concat(...pages).filter(({ context }) => end === undefined || compare(context, end) < 0)
      found = all.sort((a, b) => compare(a.context, b.context)).slice(-count - 1)
    }
    const shown = found.slice(-count)
    const earlier = found.length > count ? placeToken.format((shown[0] as Filed).context) : undefined
    return Object.freeze({ entries: frozenArray(shown.map(({ data }) => data)) as readonly T[], earlier })
  }

  #entriesOf(page: PageId): Reference<readonly Filed[]> {
    const file = ({ data, context: { origin, seq, index, time } }: Dated): Filed => ({
      data,
      context: { origin, seq, index, time, page },
    })
    if (this.#pages.size >= limits.rememberedPages) this.#pages.clear()
    return getOrCreate(
      this.#pages,
      page,
      () => new Reference(logType, this.name, this.#locator(page), (state: LogState) => sortedEntries(state).map(file)),
    )
  }
}
