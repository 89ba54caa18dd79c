export function getOrCreate<K, V>(
  map: Pick<Map<K, V>, 'get'> & { set(key: K, value: V): unknown },
  key: K,
  create: () => V,
): V {
  let value = map.get(key)
  if (value === undefined) {
    value = create()
    map.set(key, value)
  }
  return value
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>()
  for (const item of items) getOrCreate(groups, keyOf(item), () => []).push(item)
  return groups
}

const nothing: ReadonlySet<never> = new Set()

/** Sets by key, with no empty set left behind. */
export class SetMap<K, V> {
  readonly #sets = new Map<K, Set<V>>()

  get(key: K): ReadonlySet<V> {
    return this.#sets.get(key) ?? nothing
  }

  keys(): Iterable<K> {
    return this.#sets.keys()
  }

  add(key: K, value: V): void {
    getOrCreate(this.#sets, key, () => new Set()).add(value)
  }

  delete(key: K, value: V): void {
    const set = this.#sets.get(key)
    if (set?.delete(value) && set.size === 0) this.#sets.delete(key)
  }
}

/** The first items, up to and including the one that reaches `maxBytes`. */
export function takeBytes<T>(items: Iterable<T>, sizeOf: (item: T) => number, maxBytes: number): T[] {
  const taken: T[] = []
  let bytes = 0
  for (const item of items) {
    taken.push(item)
    bytes += sizeOf(item)
    if (bytes >= maxBytes) break
  }
  return taken
}
