import { join } from 'node:path'
import { joinGroup, resumeGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { colony } from '../cli/command.ts'
import { border, core, eventually, folder, node } from '../support/cluster.ts'
import { passphrase, readAll, types, write } from './contents.ts'
import { afterThree, afterTwo, copyOf, facts, root } from './stored.ts'

test("a node of format 1 opens offline with its identity, its objects, its rules and its group's seat, and writes on", async () => {
  const owner = await node({ dir: await copyOf('owner'), types })
  const bucket = await owner.openBucket(facts.bucket)

  expect([owner.id, owner.device]).toEqual([facts.owner, facts.device])
  expect(await readAll(owner, bucket)).toEqual(afterThree)
  expect(await owner.read(bucket.text('text').indexOf(facts.cursor))).toBe(5)
  expect(bucket.can({ role: 'writers' }, 'write', { on: bucket.log('log'), operation: 'append' })).toBe(true)
  expect((await joinGroup(await node({ dir: await copyOf('owner') }), facts.invite)).name).toBe('Kept')
  const group = await resumeGroup(owner)
  expect(group.name).toBe('Kept')
  expect(group.status).toMatchObject({ members: 1, position: facts.position })
  await (await write(owner, bucket, 4)).until('ordered')
  expect(await owner.read(bucket.counter('counter'))).toBe(10)
})

test('a node of format 1 that was removed still has its masked work', async () => {
  const removed = await node({ dir: await copyOf('removed') })

  expect(await removed.masked()).toMatchObject([
    { bucket: facts.bucket, operations: [{ name: 'append', value: 'masked' }] },
  ])
})

test('a border of format 1 serves its cache while it is cut off', async () => {
  const office = await border({ dir: await copyOf('border') })
  const laptop = await node({ connect: office.addresses, types, identity: { exported: facts.exported, passphrase } })

  expect(await readAll(laptop, await laptop.openBucket(facts.bucket))).toEqual(afterTwo)
})

test('a core of format 1 serves its journal, and takes the work that the border and the node had kept', async () => {
  const top = await core({ dir: await copyOf('core') })
  expect([top.id, top.addresses[0].split('/').at(-1)]).toEqual([facts.core, facts.address])
  const guest = await node({ connect: top.addresses, types })
  const bucket = await guest.acceptInvitation(facts.link)
  expect(await readAll(guest, bucket)).toEqual(afterTwo)
  const held = top.status.vector[top.id]

  await border({ dir: await copyOf('border'), connect: top.addresses })
  await eventually(() => top.status.vector[top.id]).toBeGreaterThan(held)
  const owner = await node({ dir: await copyOf('owner'), connect: top.addresses })

  await eventually(() => readAll(guest, bucket)).toEqual(afterThree)
  expect(await guest.read(bucket.counter('counter'), { at: facts.version })).toBe(3)
  expect(await owner.read((await owner.openBucket(facts.strict)).counter('counter'))).toBe(8)
})

test('a backup of format 1 restores', async () => {
  const dir = await folder()
  expect(await colony(['restore', join(root, 'core.backup'), '--dir', dir])).toMatchObject({ code: 0 })

  const guest = await node({ connect: (await core({ dir })).addresses, types })

  expect(await readAll(guest, await guest.acceptInvitation(facts.link))).toEqual(afterTwo)
})
