import { chmod, stat } from 'node:fs/promises'
import { createNode } from 'colony-edge'
import { expect, test } from 'vitest'
import { put, stable } from '../policy/team.ts'
import { border, core, eventually, folder, node } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'

test('an exported identity finds, opens and writes its buckets on a second device, beside the first', async () => {
  const { addresses: connect } = await core()
  const [alice, phone] = [await node({ connect }), await node({ connect })]
  const bucket = await alice.createBucket()
  const chat = bucket.log('chat')
  await stable(bucket.grant(phone.id, 'write'))
  await phone.openBucket(bucket.id)
  await put(phone, chat.append('from the phone'))
  const exported = await phone.exportIdentity('caf\u00e9 au lait')
  const dir = await folder()

  // As a mail program wraps it, and as another keyboard spells it.
  const identity = { exported: `\ufeff${exported.replace(/.{40}/g, '$&\r\n')}`, passphrase: 'cafe\u0301 au lait' }
  const laptop = await node({ dir, connect, identity })
  const [shared] = await laptop.buckets()
  await laptop.openBucket(shared.id)
  await gather([phone, laptop])
  await put(laptop, chat.append('from the laptop'))

  for (const reader of [alice, phone])
    await eventually(() => reader.read(chat)).toEqual(['from the phone', 'from the laptop'])
  await laptop.close()
  expect((await node({ dir })).id).toBe(phone.id)
})

test("a wrong passphrase, a damaged export and another identity's folder are refused by name, and change nothing", async () => {
  const dir = await folder()
  const alice = await node({ dir })
  const exported = await (await node()).exportIdentity('correct horse')
  await expect(alice.exportIdentity('short')).rejects.toThrow(/at least 8 characters/)
  await alice.close()

  await expect(createNode({ identity: { exported, passphrase: 'wrong horse' } })).rejects.toThrow(/passphrase is wrong/)
  await expect(createNode({ identity: exported })).rejects.toThrow(/not an exported identity/)
  await expect(createNode({ dir, identity: { exported, passphrase: 'correct horse' } })).rejects.toThrow(
    /another identity/,
  )
  expect((await node({ dir })).id).toBe(alice.id)
})

test.each([
  ['node', node],
  ['border', border],
  ['core', core],
])("a %s's folder is closed to other users, even if it was open", async (_, start) => {
  const dir = await folder()
  await chmod(dir, 0o755)

  await start({ dir })

  expect((await stat(dir)).mode & 0o777).toBe(0o700)
})
