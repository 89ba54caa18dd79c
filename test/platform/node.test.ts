import { chmod, mkdir, readdir, stat, symlink, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { InvalidArgumentError, NetworkError, StorageError } from '../../src/base/errors.ts'
import { release } from '../../src/platform/life.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { put } from '../../src/store/store.ts'
import { uint } from '../../src/wire/codec.ts'
import { anyPort, portOf, silentServer, spawnHost, temporaryFolder } from './fixtures.ts'

async function open(options, role = 'core') {
  const environment = await openEnvironment(options, role)
  onTestFinished(() => release(environment))
  return environment
}

async function addressesOfOneRun(options) {
  const environment = await open(options)
  const { addresses } = environment.network
  await release(environment)
  return addresses
}

async function expectRefusal(options, type, message) {
  const error = await open(options).catch((thrown) => thrown)
  expect(error).toBeInstanceOf(type)
  expect(error.message).toMatch(message)
  expect(error.message).not.toMatch(/\p{Cc}/u)
}

test('with no options nothing listens and nothing is shared', async () => {
  const [one, other] = await Promise.all([open({}), open({})])
  await one.store.write([put('a', uint, 1)])
  expect(await other.store.get('a', uint)).toBeUndefined()
  expect(one.network.addresses).toEqual([])
  expect(one.network.peer).not.toBe(other.network.peer)
})

test('a folder is private to its user, and keeps data, peer ID and port across a restart', async () => {
  const options = { dir: join(await temporaryFolder(), 'new', 'data'), listen: [anyPort] }
  const first = await open(options)
  const { addresses, peer } = first.network
  await first.store.write([put('a', uint, 1)])
  await release(first)
  const second = await open(options)
  expect(addresses).toEqual([expect.stringMatching(`^/ip4/127.0.0.1/tcp/[1-9]\\d*/p2p/${peer}$`)])
  expect(second.network.addresses).toEqual(addresses)
  expect(await second.store.get('a', uint)).toBe(1)
  expect((await stat(options.dir)).mode & 0o777).toBe(0o700)
})

test('a remembered port that is taken gives way to another, which is remembered in its place', async () => {
  const options = { dir: await temporaryFolder(), listen: [anyPort] }
  const [first] = await addressesOfOneRun(options)
  const squatter = await silentServer(portOf(first))
  const [second] = await addressesOfOneRun(options)
  await squatter.close()
  expect(second).not.toBe(first)
  expect(await addressesOfOneRun(options)).toEqual([second])
})

test('an address given out before can be listened on, even beside port 0', async () => {
  const dir = await temporaryFolder()
  const [address] = await addressesOfOneRun({ dir, listen: [anyPort] })
  expect(await addressesOfOneRun({ dir, listen: [anyPort, address] })).toEqual([address, expect.any(String)])
})

test('a busy port is refused, and frees the folder and the other ports', async () => {
  const [dir, busy] = await Promise.all([temporaryFolder(), silentServer()])
  const [free] = await addressesOfOneRun({ dir, listen: [anyPort] })
  await expectRefusal({ dir, listen: [free, busy.address] }, NetworkError, /EADDRINUSE.*Choose a free port/)
  expect(await addressesOfOneRun({ dir, listen: [free] })).toEqual([free])
})

test('an open folder is refused under any name, and stays locked against other processes', async () => {
  const parent = await temporaryFolder()
  const [dir, alias] = [join(parent, 'data'), join(parent, 'alias')]
  await open({ dir })
  await symlink(dir, alias)
  await expectRefusal({ dir }, StorageError, /in use/)
  await expectRefusal({ dir: alias }, StorageError, /in use/)
  const other = spawnHost({ dir })
  expect(await other.report()).toEqual({ error: 'StorageError' })
  expect(await other.ended).toEqual({ code: 0, stderr: '' })
})

test('a process that closes with a link open frees its folder and exits, with no timer left and no warning', async () => {
  const dir = await temporaryFolder()
  const host = spawnHost({ dir, listen: [anyPort] })
  const { addresses } = await host.report()
  await expectRefusal({ dir }, StorageError, /in use/)
  const { network } = await open({})
  const link = await network.dial(addresses, '/echo', new AbortController().signal)
  link.send(Uint8Array.of(1))
  await link.read()
  host.stop()
  expect(await host.report()).toEqual({ timers: 0 })
  expect(await host.ended).toEqual({ code: 0, stderr: '' })
  expect((await open({ dir })).network.peer).toBe(link.peer)
})

test('a folder of another role is refused, and still opens in its own', async () => {
  const dir = await temporaryFolder()
  await release(await open({ dir }, 'node'))
  await expectRefusal({ dir }, StorageError, /belongs to a "node"/)
  await open({ dir }, 'node')
})

test('a dir that is a file, or lies under one, is refused with its name made harmless', async () => {
  const file = join(await temporaryFolder(), 'file\u001b[2J')
  await writeFile(file, '')
  await expectRefusal({ dir: file }, StorageError, /a file is in the way/)
  await expectRefusal({ dir: join(file, 'data') }, StorageError, /a file is in the way/)
})

test('a store whose files cannot be opened is refused', async () => {
  const dir = join(await temporaryFolder(), 'data\n')
  await mkdir(join(dir, 'LOCK'), { recursive: true })
  await expectRefusal({ dir }, StorageError, /could not be opened.*writable/)
})

// Permissions do not bind root.
test.skipIf(process.getuid?.() === 0)('a folder that cannot be written to is refused', async () => {
  const dir = await temporaryFolder()
  await chmod(dir, 0o500)
  await expectRefusal({ dir }, StorageError, /writable/)
  await expectRefusal({ dir: join(dir, 'data') }, StorageError, /EACCES/)
})

test.each([
  [null],
  [undefined],
  ['data'],
  [{ dir: 7 }],
  [{ dirr: 'data' }],
  [{ dir: '' }],
  [{ dir: 'a\0' }],
  [{ listen: anyPort }],
])('the options %j are refused', (options) => expectRefusal(options, InvalidArgumentError, /Give/))

test.each([4001, '', '127.0.0.1:0', '/ip4/127.0.0.1/tcp/70000', '/ip4/127.0.0.1/udp/0', `${anyPort}/tls`, '\u001b[2J'])(
  'listening on %j is refused before the folder is made',
  async (address) => {
    const parent = await temporaryFolder()
    await expectRefusal({ dir: join(parent, 'data'), listen: [address] }, InvalidArgumentError, /not an address/)
    expect(await readdir(parent)).toEqual([])
  },
)
