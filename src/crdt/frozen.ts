/** A frozen copy of `items`. A typed array cannot be frozen, so each byte array is behind a getter that copies it. */
export function frozenArray(items: readonly unknown[]): readonly unknown[] {
  const array = items.slice()
  for (let index = 0; index < array.length; index++) {
    if (array[index] instanceof Uint8Array) defineGuarded(array, index, array[index])
  }
  return Object.freeze(array)
}

/** Guards byte arrays as `frozenArray` does. It has no prototype, so a key such as 'constructor' can be absent. */
export function frozenRecord(entries: Iterable<readonly [string, unknown]>): Readonly<Record<string, unknown>> {
  return freezeWith(Object.create(null), entries)
}

export function freezeWith<T extends object>(target: T, entries: Iterable<readonly [string, unknown]>): Readonly<T> {
  for (const [key, part] of entries) defineGuarded(target, key, part)
  return Object.freeze(target)
}

/** `has` stands in for the set's own. The overrides are hidden, not a subclass, so it still equals a plain `Set`. */
export function frozenSet(items: readonly unknown[], has: (value: unknown) => boolean): ReadonlySet<unknown> {
  const view = new Set(items.map(handOut))
  const overrides = { has, add: refuseChange, delete: refuseChange, clear: refuseChange }
  if (items.some((item) => item instanceof Uint8Array)) Object.assign(overrides, copyingIteration(view, items))
  for (const key of Reflect.ownKeys(overrides)) Object.defineProperty(view, key, { value: Reflect.get(overrides, key) })
  return Object.freeze(view)
}

function copyingIteration(view: ReadonlySet<unknown>, items: readonly unknown[]): Partial<ReadonlySet<unknown>> {
  const values = (): SetIterator<unknown> => new Set(items.map(handOut)).values()
  return {
    values,
    keys: values,
    [Symbol.iterator]: values,
    entries: () => new Set(values()).entries(),
    forEach(visit, self) {
      for (const item of values()) visit.call(self, item, item, view)
    },
  }
}

function defineGuarded(target: object, key: string | number, part: unknown): void {
  const access = part instanceof Uint8Array ? { get: () => part.slice() } : { value: part }
  Object.defineProperty(target, key, { ...access, enumerable: true })
}

function handOut(item: unknown): unknown {
  return item instanceof Uint8Array ? item.slice() : item
}

/** A `TypeError`, as for a write to any other frozen value. */
function refuseChange(): never {
  throw new TypeError('A set that was read cannot be changed. Commit an add or a remove, or copy it with new Set().')
}
