import { once } from 'node:events'
import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { connect } from 'node:tls'
import { expect, test, vi } from 'vitest'
import { certificateFor } from '../../demo-chat/serve/certificate.ts'
import { openDisk } from '../../src/platform/node-disk.ts'
import { format, formatKey } from '../../src/store/format.ts'
import { LevelDisk } from '../../src/store/level-disk.ts'
import { put } from '../../src/store/store.ts'
import { core, eventually, folder, node, share } from '../support/cluster.ts'
import { checkpointOften } from '../support/history.ts'
import { colony, server, statusOf } from './command.ts'

const matching = (pattern) => expect.stringMatching(pattern)
const portOf = (address) => Number(address.split('/')[4])

test('a core and a border carry a write, say how they are, and stop cleanly', async () => {
  const [dir, officeDir] = [await folder(), await folder()]
  const top = await server(['core', '--dir', dir, '--monitor', '0'], { COLONY_AUTHENTICATE: 'upper' })
  const office = await server([
    'border',
    '--dir',
    officeDir,
    '--connect',
    top.addresses[0],
    '--token',
    'upper',
    '--monitor=0',
  ])
  const [alice, bob] = [
    await node({ connect: office.addresses }),
    await node({ connect: [top.addresses[1]], token: 'upper' }),
  ]
  const likes = (await share(alice, bob))[0].counter('likes')
  await alice.update(likes.increment(1))
  await eventually(() => bob.read(likes)).toBe(1)
  await eventually(office.events).toContain('server-connected')

  expect(await statusOf(dir)).toMatchObject({ role: 'core', health: 'ok', clients: 2, effectiveK: 1, unstable: 0 })
  expect(await colony(['status', '--monitor', new URL(office.monitor).host])).toEqual({
    code: 0,
    output: matching(/^Health +ok \(border\)\n.*Clients +1\nServer +\/ip4/s),
  })
  for (const { monitor } of [top, office]) {
    const lines = (await (await fetch(`${monitor}/metrics`)).text()).trim().split('\n')
    expect(lines).toEqual(expect.arrayContaining(['# TYPE colony_clients gauge', 'colony_effective_k 1']))
    for (const line of lines) expect(line).toMatch(/^(?:# (?:HELP|TYPE) \w+ .+|\w+(?:\{\w+="[^"]+"\})? [\d.]+)$/)
    expect(await (await fetch(`${monitor}/health`)).json()).toEqual({ health: 'ok', problems: [] })
    expect((await fetch(`${monitor}/backup`)).status).toBe(404)
  }

  expect(await top.stop()).toMatchObject({ code: 0 })
  expect([top.events(), top.output().includes('upper')]).toEqual([['started', 'stopped'], false])
  await eventually(office.events).toContain('server-unreachable')
  expect(await colony(['status', '--dir', officeDir])).toEqual({ code: 4, output: matching(/It has no server/) })
  expect(await colony(['status', '--dir', dir])).toEqual({ code: 3, error: matching(/No server answers/) })
})

test('status tells of a lost peer, its lag, the effective K and what holds up pruning', async () => {
  checkpointOften()
  const [dir, other] = [await folder(), await core({ k: 2 })]
  const own = await server(['core', '--dir', dir, '--k', '2', '--retention', '200ms', '--peer', other.addresses[0]])
  await other.addPeer(own.addresses)
  const alice = await node({ connect: own.addresses, keeper: false })
  const likes = (await alice.createBucket()).counter('likes')
  for (let count = 0; count < 8; count++) await (await alice.update(likes.increment(1))).until('stable')
  await eventually(own.events).toContain('peer-connected')
  await other.close()
  for (let count = 0; count < 2; count++) await (await alice.update(likes.increment(1))).until('accepted')

  await eventually(() => statusOf(dir)).toMatchObject({
    ...{ health: 'degraded', k: 2, effectiveK: 1, unstable: 2, peers: [{ connected: false, lag: 2 }] },
    pruning: { awaitedCheckpoints: 1, retainedEntries: 0 },
  })
  expect(await colony(['status', '--dir', dir])).toEqual({
    code: 4,
    output: matching(/2, effectively 1.*lags by 2 entries.*waits for a keeper to checkpoint 1 object\n/s),
  })
  await eventually(own.events).toEqual(expect.arrayContaining(['peer-unreachable', 'health']))
})

test('a peer that is down is named as what pruning waits for, until the list of peers leaves it out', async () => {
  const [dir, gone] = [await folder(), await core()]
  await gone.close()
  const args = ['core', '--dir', dir, '--retention', '0s']
  const first = await server([...args, '--peer', gone.addresses[0]])
  const alice = await node({ connect: first.addresses })
  await alice.update((await alice.createBucket()).counter('likes').increment(1))
  await eventually(async () => (await statusOf(dir)).pruning.awaitedPeers).toEqual(gone.addresses)
  await first.stop()

  const second = await server(args)
  expect([second.addresses, (await statusOf(dir)).peers.length]).toEqual([first.addresses, 1])
  await second.stop()

  await server([...args, '--peer', first.addresses[0]])
  expect(await statusOf(dir)).toMatchObject({ health: 'ok', peers: [] })
})

test('a busy port, a folder in use, a bad peer and a store from a later release each get one line', async () => {
  const [dir, later] = [await folder(), await folder()]
  const first = await server(['core', '--dir', dir, '--monitor', '0'])
  const disk = await openDisk(later)
  await disk.write([put(formatKey, format, { version: 2, role: 'core' })])
  await disk.close()
  const elsewhere = async (...args) => colony(['core', '--dir', await folder(), ...args])

  expect(await elsewhere('--listen', first.addresses[0])).toEqual({
    code: 3,
    error: matching(/EADDRINUSE.*Choose a free port/),
  })
  expect(await elsewhere('--monitor', new URL(first.monitor).port)).toEqual({
    code: 3,
    error: matching(/Choose a free port/),
  })
  expect(await elsewhere('--peer', 'eu.example')).toEqual({
    code: 2,
    error: matching(/"eu.example" is not an address/),
  })
  expect(await colony(['core', '--dir', dir])).toEqual({
    code: 3,
    error: matching(/is in use by another.*Close that one/),
  })
  expect(await colony(['core', '--dir', later])).toEqual({ code: 3, error: matching(/format 2.*Upgrade colony-edge/) })
  expect(await statusOf(dir)).toMatchObject({ health: 'ok' })
})

test('a core whose disk fails ends with 1, for its supervisor to restart it', async () => {
  const running = await server(['core', '--dir', await folder()])
  const alice = await node({ connect: running.addresses })
  const write = vi.spyOn(LevelDisk.prototype, 'write').mockRejectedValue(new Error('no space left'))

  await alice.createBucket()

  expect(await running.ended.finally(() => write.mockRestore())).toEqual({ code: 1, error: matching(/no space left/) })
  expect(running.log().at(-1)).toMatchObject({ level: 'error', health: 'failed' })
})

test("only whoever can read a server's folder gets at its control port", async () => {
  const dir = await folder()
  await server(['core', '--dir', dir])
  const { url } = JSON.parse(await readFile(join(dir, 'control.json'), 'utf8'))

  for (const headers of [{}, { 'colony-control': '0'.repeat(32) }])
    expect((await fetch(`${url}/backup`, { headers })).status).toBe(403)
})

test("a core serves secure WebSockets with the operator's certificate, and runs the operator's procedures", async () => {
  const dir = await folder()
  const { pem } = await certificateFor(dir, ['127.0.0.1'])
  const [file, procedures] = [join(dir, 'saved on Windows.pem'), join(dir, 'procedures.mjs')]
  await writeFile(file, `\ufeff${pem.replaceAll('\n', '\r\n')}`)
  await writeFile(procedures, 'export const double = (tx, number) => 2 * number')
  const args = ['core', '--dir', join(dir, 'store'), '--listen', '/ip4/127.0.0.1/tcp/0/wss', '--tls-cert', file]
  expect(await colony([...args, '--tls-key', procedures])).toEqual({ code: 2, error: matching(/Give a matching pair/) })

  const { addresses, identity, stop } = await server([...args, '--tls-key', file, '--procedures', procedures])

  expect(addresses).toEqual([matching(/\/tls\/ws\/p2p\//)])
  const socket = connect({ host: '127.0.0.1', port: portOf(addresses[0]), ca: pem }).on('error', () => {})
  await once(socket, 'secureConnect')
  const alice = await node({ connect: addresses })
  expect((await alice.call('double', 21, { on: identity })).value).toBe(42)
  expect(await stop()).toMatchObject({ code: 0 })
})
