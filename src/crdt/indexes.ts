import { type Id, idBytes, type Origin } from '../base/ids.ts'
import { bool, convert, type Decoded, id, string, struct, uint } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { arbitrate, comparePlaces, compareStrings } from './arbitration.ts'
import { greatestType } from './greatest.ts'

// The small objects that collections and mailboxes keep beside their contents.

/** Its number among its writer's pages, in three bytes, and then random ones. */
export type PageId = Id<'page'>
export const pageId = id<PageId>(idBytes.page)

/** The times of a page's first and last entry. */
export interface PageSpan {
  readonly page: PageId
  readonly first: number
  readonly last: number
}

/** A paged log's pages, the one with the latest entry first. An operation says that a page has got an entry. */
export const pageIndexType = greatestType({
  name: 'pagedLog',
  operations: ['append'],
  describe: () => ({ name: 'append', value: undefined }),
  op: pageId,
  key: pageId,
  item: convert(
    struct({ first: uint, length: uint }),
    ({ first, length }) => ({ first, last: Math.min(first + length, Number.MAX_SAFE_INTEGER) }),
    ({ first, last }) => ({ first, length: last - first }),
  ),
  itemOf: (page, { time }) => [page, { first: time, last: time }],
  join: (a, b) => ({ first: Math.min(a.first, b.first), last: Math.max(a.last, b.last) }),
  read: (items): readonly PageSpan[] =>
    [...items]
      .map(([page, span]) => ({ page, ...span }))
      .sort((a, b) => b.last - a.last || compareStrings(a.page, b.page)),
})

/** A collection's keys. The last writer wins, as it does for the entry that the same transaction writes. */
export const keyIndexType = greatestType({
  name: 'collection',
  operations: ['assign', 'clear'],
  describe: ({ key, isPresent }) => ({ name: isPresent ? 'assign' : 'clear', value: key }),
  op: struct({ key: string, isPresent: bool }),
  key: string,
  item: struct({ origin, seq: uint, index: uint, time: uint, isPresent: bool }),
  itemOf: ({ key, isPresent }, context) => [key, { ...context, isPresent }],
  join: (a, b) => (arbitrate(a, b) > 0 ? a : b),
  read: (items): readonly string[] =>
    Object.freeze([...items].flatMap(([key, { isPresent }]) => (isPresent ? key : [])).sort(compareStrings)),
})

const place = struct({ seq: uint, index: uint })

/** Per origin, the last of its messages that a consumer has handled. */
export const progressType = greatestType({
  name: 'progress',
  operations: ['receive'],
  describe: () => ({ name: 'receive', value: undefined }),
  op: struct({ origin, seq: uint, index: uint }),
  key: origin,
  item: place,
  itemOf: ({ origin, seq, index }) => [origin, { seq, index }],
  join: (a, b) => (comparePlaces(a, b) > 0 ? a : b),
  read: (items): ReadonlyMap<Origin, Decoded<typeof place>> => new Map(items),
})
