import { type Codec, decode, encode, map } from '../wire/codec.ts'
import { type Context, type DataType, inBinary } from './data-type.ts'

export interface GreatestState<Key, Item, Value> {
  readonly items: Map<Key, Item>
  view: Value | undefined
}

interface Greatest<Key, Item, Op, Value>
  extends Pick<DataType<unknown, unknown, Op>, 'name' | 'operations' | 'describe'> {
  readonly op: Codec<Op>
  readonly key: Codec<Key>
  readonly item: Codec<Item>
  itemOf(op: Op, context: Context): readonly [Key, Item]
  /** It must not depend on the order of its arguments, or on how often it has met one. */
  join(a: Item, b: Item): Item
  read(items: ReadonlyMap<Key, Item>): Value
}

/** A type that keeps, per key, the join of all that operations have said of it. */
export function greatestType<Key, Item, Op, Value>(
  kind: Greatest<Key, Item, Op, Value>,
): DataType<GreatestState<Key, Item, Value>, Value, Op> {
  const saved = map(kind.key, kind.item)
  const raise = (state: GreatestState<Key, Item, Value>, [key, item]: readonly [Key, Item]): void => {
    const before = state.items.get(key)
    state.items.set(key, before === undefined ? item : kind.join(before, item))
    state.view = undefined
  }
  return {
    name: kind.name,
    operations: kind.operations,
    describe: kind.describe,
    ...inBinary(kind.op),
    create: () => ({ items: new Map(), view: undefined }),
    copy: ({ items, view }) => ({ items: new Map(items), view }),
    apply: (state, op, context) => raise(state, kind.itemOf(op, context)),
    read(state) {
      state.view ??= kind.read(state.items)
      return state.view
    },
    save: ({ items }) => encode(saved, items),
    merge(state, encoded) {
      for (const entry of decode(saved, encoded)) raise(state, entry)
    },
  }
}
