import { expect, test, vi } from 'vitest'
import { deferred } from '../../src/base/async.ts'
import { ClosedError, StorageError } from '../../src/base/errors.ts'
import { openDisk } from '../../src/platform/node-disk.ts'
import { ordinal, put, Store, under } from '../../src/store/store.ts'
import { string, struct, uint } from '../../src/wire/codec.ts'

/** A store whose next write to the disk waits for `gate`, and fails if that is rejected. */
async function gatedStore() {
  const disk = await openDisk(undefined)
  const store = await Store.open(disk, 'node')
  const write = disk.write.bind(disk)
  const [entered, gate] = [deferred(), deferred()]
  const writes = vi.spyOn(disk, 'write').mockImplementationOnce(async (batch) => {
    entered.resolve()
    await gate.promise
    await write(batch)
  })
  const failed = vi.fn()
  store.failed.on(failed)
  return { store, writes, entered: entered.promise, gate, failed }
}

const set = (store, key, value) => store.write([put(key, uint, value)])
const failureOf = (promise) => promise.catch((error) => error)

test('writes given during a commit share the next one, in order', async () => {
  const { store, writes, entered, gate } = await gatedStore()
  const first = set(store, 'a', 1)
  await entered
  const later = [set(store, 'a', 2), set(store, 'b', 3), set(store, 'a', 4)]
  gate.resolve()
  await Promise.all([first, ...later])
  expect(writes.mock.calls.map(([batch]) => batch.map(({ key }) => key))).toEqual([['a'], ['a', 'b', 'a']])
  expect(await store.getMany(['a', 'b', 'c'], uint)).toEqual([4, 3, undefined])
})

test('no write resolves before the earlier ones are on the disk, not even an empty one', async () => {
  const { store, entered, gate } = await gatedStore()
  const saved = []
  const note = (name) => () => saved.push(name)
  const first = set(store, 'a', 1).then(note('first'))
  await entered
  const later = [store.write([]).then(note('empty')), set(store, 'b', 2).then(note('second'))]
  expect(await store.get('b', uint)).toBeUndefined()
  expect(saved).toEqual([])
  gate.resolve()
  await Promise.all([first, ...later])
  expect(saved).toEqual(['first', 'empty', 'second'])
})

test('a failed write is never reported as saved, and fails all later ones without trying them', async () => {
  const { store, writes, entered, gate, failed } = await gatedStore()
  const first = failureOf(set(store, 'a', 1))
  await entered
  const queued = failureOf(set(store, 'b', 2))
  gate.reject(new Error('no space left'))
  const error = await first
  expect(error).toBeInstanceOf(StorageError)
  expect(error.message).toMatch(/no space left/)
  expect(await queued).toBe(error)
  await expect(set(store, 'c', 3)).rejects.toBe(error)
  await expect(store.write([])).rejects.toBe(error)
  expect(writes).toHaveBeenCalledOnce()
  expect(failed).toHaveBeenCalledExactlyOnceWith(error)
})

test('close finishes the writes already given and refuses all else', async () => {
  const { store, gate, failed } = await gatedStore()
  const saved = set(store, 'a', 1)
  const closed = store.close()
  await expect(set(store, 'b', 2)).rejects.toThrow(ClosedError)
  gate.resolve()
  await expect(saved).resolves.toBeUndefined()
  await closed
  await expect(store.get('a', uint)).rejects.toThrow(ClosedError)
  expect(failed).not.toHaveBeenCalled()
})

test('a write that fails during close is reported with its cause', async () => {
  const { store, gate, failed } = await gatedStore()
  const lost = failureOf(set(store, 'a', 1))
  const closed = store.close()
  gate.reject(new Error('no space left'))
  await closed
  expect(await lost).toBeInstanceOf(StorageError)
  expect(failed).toHaveBeenCalledExactlyOnceWith(await lost)
})

test('a record that cannot be decoded fails the store', async () => {
  const store = await Store.open(await openDisk(undefined), 'node')
  await store.write([{ key: 'a', value: Uint8Array.of(255) }])
  await expect(store.get('a', uint)).rejects.toThrow(StorageError)
  await expect(set(store, 'b', 1)).rejects.toThrow(StorageError)
})

test('a scan under a prefix gives its ordinals in numeric order', async () => {
  const store = await Store.open(await openDisk(undefined), 'node')
  const numbers = [0, 9, 10, 16, 256, Number.MAX_SAFE_INTEGER]
  await store.write(numbers.toReversed().map((number) => put(`log/${ordinal(number)}`, uint, number)))
  await set(store, 'logs', 1)
  expect((await store.scan(under('log/'), uint)).map(([, value]) => value)).toEqual(numbers)
})

test('getOrPut keeps the record that it made first', async () => {
  const store = await Store.open(await openDisk(undefined), 'node')
  expect(await store.getOrPut('a', uint, () => 0)).toBe(0)
  expect(await store.getOrPut('a', uint, () => 1)).toBe(0)
})

test.each([
  ['another role', { version: 1, role: 'core' }, /belongs to a "core", not a node/],
  ['a newer format', { version: 2, role: 'node' }, /has format 2.*Upgrade/],
])('a store of %s is refused, closed and left as it was', async (_, found, message) => {
  const disk = await openDisk(undefined)
  await disk.write([put('format', struct({ version: uint, role: string }), found)])
  const [write, close] = [vi.spyOn(disk, 'write'), vi.spyOn(disk, 'close')]
  const error = await failureOf(Store.open(disk, 'node'))
  expect(error).toBeInstanceOf(StorageError)
  expect(error.message).toMatch(message)
  expect(write).not.toHaveBeenCalled()
  expect(close).toHaveBeenCalledOnce()
})

test('deferred writes go to the disk with the next write, ahead of it, and not before', async () => {
  const { store, writes, gate } = await gatedStore()
  gate.resolve()
  store.defer([put('a', uint, 1), put('b', uint, 1)])
  expect(await store.get('a', uint)).toBeUndefined()

  await set(store, 'b', 2)
  store.defer([put('c', uint, 3)])
  await store.write([])

  expect(await store.getMany(['a', 'b', 'c'], uint)).toEqual([1, 2, 3])
  expect(writes).toHaveBeenCalledTimes(2)
})
