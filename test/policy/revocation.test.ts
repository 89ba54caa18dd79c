import { describe, expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { denied, opensFor, put, stable, sync, team } from './team.ts'

const valuesOf = (masked) => masked.map(({ operations }) => operations.map(({ value }) => value))

describe.each([
  ['removal', 'grant'],
  ['grant', 'removal'],
])('when the %s arrives before the %s', (...order) => {
  story('a removal beats a concurrent grant, and the next post stays closed', async (world) => {
    const { connect, nodes, buckets, chat } = await team(world, ['own', 'read'])
    const [alice, olga, bob] = nodes
    await put(alice, chat.append('before'))
    await alice.read(chat)
    await Promise.all([alice.disconnect(), olga.disconnect()])

    await buckets[0].revoke(bob.id)
    const commits = {
      removal: await alice.update(chat.append('after')),
      grant: await buckets[1].grant(bob.id, 'write'),
    }
    for (const name of order) {
      await (name === 'removal' ? alice : olga).migrate(connect)
      await commits[name].until('stable')
    }
    await sync(...nodes)
    await put(olga, chat.append('from the other owner'))
    await sync(...nodes)

    expect(buckets.map((bucket) => bucket.can(bob.id, 'read'))).toEqual([false, false, false])
    expect(buckets[1].explain(bob.id, 'write').reason).toMatch(
      /revoked .* At the same time .* 'write'; the least right wins/,
    )
    await expect(bob.read(chat)).rejects.toMatchObject(denied)
    expect(await opensFor(bob, alice, buckets[0], chat)).toEqual([true, false, false])
  })
})

story('two owners remove a different reader while apart, and neither can open what is posted after', async (world) => {
  const { connect, nodes, buckets, chat } = await team(world, ['own', 'read', 'read', 'write'])
  const [alice, olga, bob, carol, wendy] = nodes
  await alice.read(chat)
  await Promise.all([alice.disconnect(), olga.disconnect()])
  await Promise.all([buckets[0].revoke(bob.id), buckets[1].revoke(carol.id)])

  for (const owner of [alice, olga]) await owner.migrate(connect)
  await sync(...nodes)
  for (const writer of [wendy, olga, alice]) await put(writer, chat.append('merged'))

  await world.eventually(() => wendy.read(chat)).toHaveLength(3)
  for (const former of [bob, carol])
    expect(await opensFor(former, alice, buckets[0], chat)).toEqual([false, false, false])
})

story('a removal in a group with no server starts a new key, and masks what the member wrote apart', async (world) => {
  const nodes = await world.nodes(3)
  const [alice, bob, carol] = nodes
  await world.gather(nodes)
  const bucket = await alice.createBucket()
  const chat = bucket.log('chat')
  for (const other of [bob, carol]) await bucket.grant(other.id, 'write')
  for (const other of [bob, carol]) await other.openBucket(bucket.id)
  await bob.update(chat.append('seen'))
  await world.eventually(() => alice.read(chat)).toEqual(['seen'])

  const heal = world.part([bob], [alice, carol])
  await bob.update(chat.append('apart'))
  await bucket.revoke(bob.id)
  await alice.update([chat.append('after'), bucket.log('later').append('after')])
  heal()
  await sync(...nodes)

  expect(await carol.read(chat)).toEqual(['seen', 'after'])
  expect(valuesOf(await bob.masked())).toEqual([['apart']])
  expect(await opensFor(bob, carol, bucket, bucket.log('later'))).toEqual([false])
})

describe.each([false, true])('with strict set to %s', (strict) => {
  story('a writer who was revoked offline is masked everywhere, and gets the work back', async (world) => {
    const { connect, nodes, bucket, chat, joinLate } = await team(world, ['write', 'write', 'write'], { strict })
    const [alice, bob, carol, dave] = nodes
    const other = await alice.createBucket()
    const [diary, likes] = [other.log('diary'), bucket.counter('likes')]
    await other.grant(bob.id, 'write')
    await bob.openBucket(other.id)
    await put(bob, chat.append('seen by the owner'))
    await sync(...nodes)
    for (const node of nodes) await node.read(chat)
    for (const node of nodes) await node.disconnect()
    const groups = await world.gather([bob, carol])
    const told = []
    carol.subscribe(chat, () => {}, { onMasked: () => told.push('carol') })

    await stable(alice.migrate(connect).then(() => bucket.revoke(bob.id)))
    await bob.update([chat.append('offline'), likes.increment(1), diary.append('elsewhere')])
    await world.eventually(() => carol.read(chat)).toHaveLength(2)
    await carol.update(chat.append('a reply'))
    await dave.update(likes.increment(10))
    await sync(bob, carol)
    for (const group of groups.toReversed()) await group.leave()
    for (const node of [bob, carol, dave]) await node.migrate(connect)
    await sync(...nodes)

    for (const node of [alice, carol, dave, await joinLate()]) {
      expect([await node.read(chat), await node.read(likes)]).toEqual([
        ['seen by the owner', ...(strict ? [] : ['a reply'])],
        10,
      ])
    }
    expect(await alice.read(diary)).toEqual(['elsewhere'])
    expect(told).toEqual(['carol'])
    await world.eventually(async () => valuesOf(await bob.masked())).toEqual([['offline', 1]])
    await world.eventually(async () => valuesOf(await carol.masked())).toEqual(strict ? [['a reply']] : [])
    await expect(bob.update(chat.append('again'))).rejects.toMatchObject(denied)
  })
})

story('a mistaken revocation is repaired, once, across a restart, with text in its order', async (world) => {
  const { connect, nodes, bucket } = await team(world, ['write'])
  const [alice, bob] = nodes
  const [notes, tags] = [bucket.text('notes'), bucket.set('tags')]
  await put(alice, notes.splice(0, 0, '[]'))
  await sync(alice, bob)
  await alice.disconnect()
  await bucket.revoke(bob.id)
  for (const edit of [
    notes.splice(1, 0, 'helo'),
    notes.splice(5, 0, ' world!'),
    notes.splice(3, 0, 'l'),
    notes.splice(12, 1),
  ]) {
    await put(bob, edit)
  }
  await bob.update(tags.add('a'))
  await put(bob, [tags.remove('a'), tags.add('b')])
  await alice.migrate(connect)
  await sync(alice, bob)
  await world.kill(bob)

  const back = await world.restart(bob)
  await world.eventually(() => back.masked()).toHaveLength(6)
  const masked = await back.masked()
  expect(masked[0]).toMatchObject({ bucket: bucket.id, operations: [{ type: 'text', name: 'splice', value: 'helo' }] })
  expect([await alice.read(notes), masked[0].operations[0].isOn(notes)]).toEqual(['[]', true])
  await expect(back.resubmit(masked)).rejects.toMatchObject(denied)
  await bucket.grant(bob.id, 'write')
  await sync(alice, back)
  await back.resubmit(masked.slice(0, 2))
  for (const one of masked.slice(2)) await stable(back.resubmit(one))

  await expect(back.resubmit(masked[0])).rejects.toThrow(/has been handled/)
  await world.kill(back)
  expect(await (await world.restart(back)).masked()).toEqual([])
  await world
    .eventually(async () => [await alice.read(notes), [...(await alice.read(tags))]])
    .toEqual(['[hello world]', ['b']])
})

test('text that was typed inside masked text stays', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket } = await team(world, ['write', 'write'])
    const [alice, bob, carol] = nodes
    const notes = bucket.text('notes')
    await alice.disconnect()
    await bucket.revoke(bob.id)
    await put(bob, notes.splice(0, 0, 'masked'))
    await sync(bob, carol)
    await put(carol, notes.splice(3, 0, 'honest'))

    await alice.migrate(connect)
    await sync(...nodes)

    expect([await alice.read(notes), await carol.read(notes)]).toEqual(['honest', 'honest'])
  }))

story('a user who is revoked while typing is told, and nobody keeps the later edits', async (world) => {
  const { core, nodes, bucket, chat } = await team(world, ['write'])
  const [alice, bob] = nodes
  const [errors, lists] = [[], []]
  bob.subscribe(chat, () => {}, { onError: ({ name }) => errors.push(name) })
  bob.subscribeMasked((masked) => lists.push(valuesOf(masked)))
  // The owner caches nothing of the bucket, so its base has not moved.
  await put(bob, chat.append('stable before'))

  const heal = world.part([bob], [core], 'in')
  await stable(bucket.revoke(bob.id))
  await bob.update(chat.append('typed on'))
  heal()

  await world.eventually(() => [errors, lists.at(-1)]).toEqual([['AccessDeniedError'], [['typed on']]])
  await world.eventually(() => bob.status.tail).toBe(0)
  expect(await alice.read(chat)).toEqual(['stable before'])
  await bob.discard(await bob.masked())
  expect(lists.at(-1)).toEqual([])
})

test('work that the owner had seen is not handed back, though its author never heard that it was stable', () =>
  inSimulator(async (world) => {
    const { core, connect, nodes, bucket, chat } = await team(world, ['write'])
    const [alice, bob] = nodes
    const heal = world.part([bob], [core], 'in')
    await bob.update(chat.append('seen'))
    await world.eventually(() => alice.read(chat)).toEqual(['seen'])
    await bob.disconnect()
    await bob.update(chat.append('unseen'))
    await stable(bucket.revoke(bob.id))

    heal()
    await bob.migrate(connect)

    await world.eventually(async () => valuesOf(await bob.masked())).toEqual([['unseen']])
  }))

test('a transaction that is open while its objects are masked sees all of the masked one', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket, chat } = await team(world, ['write', 'read'])
    const [alice, bob, carol] = nodes
    const likes = bucket.counter('likes')
    await alice.disconnect()
    await bucket.revoke(bob.id)
    await put(bob, [chat.append('masked'), likes.increment(1)])
    await sync(bob, carol)

    const { value } = await carol.transact(async (tx) => {
      const first = await tx.read(chat)
      await alice.migrate(connect)
      await sync(alice, carol)
      return [first, await tx.read(likes)]
    })

    expect([value, await carol.read(likes)]).toEqual([[['masked'], 1], 0])
  }))

story('a junior owner cannot revoke a senior, and is refused at once', async (world) => {
  const { nodes, buckets } = await team(world, ['own', 'own'])
  const [alice, senior, junior] = nodes

  await expect(buckets[2].revoke(senior.id)).rejects.toThrow(/became an owner before you/)
  await expect(buckets[2].grant(junior.id, 'read')).rejects.toThrow(/its own right/)
  await expect(buckets[1].revoke(alice.id)).rejects.toThrow(/creator/)
  await stable(buckets[1].revoke(junior.id))
  expect(buckets[1].members()).toEqual([alice, senior].map(({ id }) => ({ id, right: 'own' })))
})
