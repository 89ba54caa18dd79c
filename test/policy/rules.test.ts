import { expect, test, vi } from 'vitest'
import { objectOf } from '../../src/base/ids.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { Acts } from '../../src/policy/acts.ts'
import { sealedClaim } from '../../src/policy/sealed.ts'
import { header, insideOf } from '../security/forging.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { denied, put, stable, sync, team } from './team.ts'

story('a rule gives one operation on one object, and the rest is refused at the call', async (world) => {
  const { connect, nodes, bucket } = await team(world, [])
  const [alice] = nodes
  const bob = await world.node({ connect })
  const [tags, likes] = [bucket.set('tags'), bucket.counter('likes')]
  await stable(bucket.grant(bob.id, 'write', { on: tags, operations: ['add'] }))
  const bobs = await bob.openBucket(bucket.id)

  await put(bob, tags.add('allowed'))

  await expect(bob.update(tags.remove('allowed'))).rejects.toThrow(/No rule lets you use "remove" on this set/)
  await expect(bob.update([tags.add('with it'), likes.increment(1)])).rejects.toMatchObject(denied)
  await expect(bobs.setRole(bob.id, 'admins')).rejects.toMatchObject(denied)
  await world.eventually(async () => [...(await alice.read(tags))]).toEqual(['allowed'])
  const questions = [{ on: tags, operation: 'add' }, { on: tags, operation: 'remove' }, { on: tags }, { on: likes }, {}]
  expect(questions.map((question) => bobs.can(bob.id, 'write', question))).toEqual([true, false, false, false, false])
  expect(bobs.members()).toEqual([
    { id: alice.id, right: 'own' },
    { id: bob.id, right: 'read' },
  ])
})

test('rights come down both forests, are explained, and do not return after a removal', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, buckets } = await team(world, ['read'])
    const [alice, bob] = nodes
    const [library, shelf, book] = [bucket.set('library'), bucket.set('shelf'), bucket.text('book')]
    await Promise.all([bucket.setParent(book, shelf), bucket.setParent(shelf, library)])
    await Promise.all([bucket.setRole(bob.id, 'interns'), bucket.setRole({ role: 'interns' }, 'staff')])
    await bucket.grant({ role: 'staff' }, 'write', { on: library })
    await sync(alice, bob)

    await put(bob, book.splice(0, 0, 'Once'))

    expect(buckets[1].explain(bob.id, 'write', { on: book })).toEqual({
      isAllowed: true,
      reason: `${bob.id.slice(0, 8)} is in the role "interns", which is in the role "staff", which may write "library", by a rule of ${alice.id.slice(0, 8)}. "book" inherits from that.`,
    })
    expect(bucket.explain(bob.id, 'write', { on: bucket.log('chat') }).reason).toMatch(
      /granted .* 'read'. No rule lets .* use "append" on "chat"/,
    )
    expect(bucket.members().at(-1)).toEqual({ id: bob.id, right: 'read', role: 'interns' })
    await expect(bucket.setParent(library, book)).rejects.toThrow(/inherit from itself/)
    await expect(bucket.setRole({ role: 'staff' }, 'interns')).rejects.toThrow(/inherit from itself/)
    await expect(bucket.grant({ role: 'staff' }, 'own')).rejects.toThrow(/Only 'write'/)
    await bucket.revoke(bob.id)
    await bucket.grant(bob.id, 'read')
    expect([bucket.can(bob.id, 'write', { on: book }), await alice.read(book)]).toEqual([false, 'Once'])
  }))

test('concurrent rules intersect, and concurrent moves make no cycle', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket, buckets } = await team(world, ['own', 'read', 'read'])
    const [alice, , bob, carol] = nodes
    const [tags, left, right] = [bucket.set('tags'), bucket.log('left'), bucket.log('right')]
    await bucket.grant({ role: 'both' }, 'write', { on: tags })
    await bucket.grant(bob.id, 'write', { on: left })
    await sync(...nodes)
    await alice.disconnect()
    await buckets[0].grant(bob.id, 'write', { on: tags, operations: ['add', 'remove'] })
    await buckets[1].grant(bob.id, 'write', { on: tags, operations: ['add'] })
    await Promise.all([buckets[0].setParent(left, right), buckets[1].setParent(right, left)])
    await Promise.all([buckets[0].setRole(carol.id, 'both'), buckets[1].setRole(carol.id, 'other')])

    await alice.migrate(connect)
    await sync(...nodes)

    for (const own of buckets) {
      const questions = [{ on: tags, operation: 'add' }, { on: tags, operation: 'remove' }, { on: left }, { on: right }]
      expect(questions.map((question) => own.can(bob.id, 'write', question))).toEqual([true, false, true, false])
      expect(own.can(carol.id, 'write', { on: tags })).toBe(false)
    }
  }))

// Section 8.5 of the thesis. There the shelf is made readable; here reading is by the bucket, so it is made writable.
story('a book that is taken off a shelf as the shelf is opened to everyone stays closed', async (world) => {
  const { connect, nodes, bucket, buckets } = await team(world, ['own', 'read'])
  const [alice, bob, carl] = nodes
  const [shelf, book, other] = [bucket.set('shelf'), bucket.log('book'), bucket.log('another book')]
  await Promise.all([
    bucket.setParent(book, shelf),
    bucket.setParent(other, shelf),
    bucket.setRole(carl.id, 'everyone'),
  ])
  await sync(...nodes)
  await alice.disconnect()
  await buckets[0].setParent(book, null)
  await buckets[1].grant({ role: 'everyone' }, 'write', { on: shelf })
  await sync(bob, carl)
  await carl.update(book.append('a note'))
  await put(carl, other.append('another note'))
  expect(await carl.read(book)).toEqual(['a note'])

  await alice.migrate(connect)
  await sync(...nodes)

  for (const node of nodes) expect([await node.read(book), await node.read(other)]).toEqual([[], ['another note']])
  expect([book, other].map((on) => buckets[2].can(carl.id, 'write', { on }))).toEqual([false, true])
  expect(await carl.masked()).toMatchObject([{ operations: [{ value: 'a note' }] }])
})

test('a transaction is masked whole, also at a reader who caches only the object that it may still write', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket, chat } = await team(world, ['read', 'read'])
    const [alice, bob, carol] = nodes
    const likes = bucket.counter('likes')
    for (const on of [chat, likes]) await bucket.grant(bob.id, 'write', { on })
    await sync(...nodes)
    await alice.disconnect()
    await bucket.revoke(bob.id, { on: likes })
    await Promise.all([bob.update([chat.append('with a like'), likes.increment(1)]), put(bob, chat.append('alone'))])

    await alice.migrate(connect)
    await sync(...nodes)

    expect(await carol.read(chat)).toEqual(['alone'])
  }))

test('a modified client gains nothing by a false claim, or by none', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, ['read'])
    const [alice, mallory] = nodes
    const [tags, likes] = [bucket.set('tags'), bucket.counter('likes')]
    await bucket.grant(mallory.id, 'write', { on: tags, operations: ['remove'] })
    await bucket.grant(mallory.id, 'write', { on: chat, operations: ['append'] })
    await sync(alice, mallory)
    const { write, keys, mirror } = await insideOf(mallory, bucket)
    const claiming = (operation, names) => {
      const { salt, origin } = header(mallory.id)
      const place = { bucket: bucket.id, origin, seq: 1 }
      const claim = sealedClaim.seal(
        new Map(names && [[objectOf(operation.target.key), names]]),
        keys.at(-1),
        place,
        systemRandom,
      )
      return write(operation, { salt, claim })
    }
    const envelopes = [
      ...[['remove'], ['add'], [], undefined].map((names) => claiming(tags.add('false claim'), names)),
      ...[[], undefined].map((names) => claiming(likes.increment(1), names)),
      write(tags.add('no claim')),
      claiming(chat.append('true claim'), ['append']),
    ]

    await mirror.revise(() => ({ envelopes }))
    await sync(alice, mallory)

    expect([await alice.read(chat), (await alice.read(tags)).size, await alice.read(likes)]).toEqual([
      ['true claim'],
      0,
      0,
    ])
  }))

test('with a thousand members, a write and its check look up its author alone', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, ['read'])
    const [alice, bob] = nodes
    const strangers = Array.from({ length: 998 }, (_, index) => `${index}`.padStart(128, 'e'))
    await bucket.grant({ role: 'editors' }, 'write')
    await Promise.all([bob.id, ...strangers].map((id) => bucket.setRole(id, 'editors')))
    await sync(alice, bob)
    await world.sleep(1000)
    await put(bob, chat.append('first'))
    await alice.read(chat)
    const [scans, lookups] = [vi.spyOn(Acts.prototype, 'principals'), vi.spyOn(Acts.prototype, 'assigning')]

    await put(bob, chat.append('second'))
    await world.eventually(() => alice.read(chat)).toEqual(['first', 'second'])

    const [scanned, asked] = [scans.mock.calls.length, new Set(lookups.mock.calls.flat())]
    vi.restoreAllMocks()
    expect([scanned, asked.has(bob.id), strangers.filter((id) => asked.has(id))]).toEqual([0, true, []])
    expect(bucket.members()).toHaveLength(1000)
  }))
