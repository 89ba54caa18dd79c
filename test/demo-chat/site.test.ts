import { request } from 'node:http'
import { request as secureRequest } from 'node:https'
import { createNode } from 'colony-edge'
import { expect, onTestFinished, test } from 'vitest'
import { certificateFor } from '../../demo-chat/serve/certificate.ts'
import { Cluster } from '../../demo-chat/serve/cluster.ts'
import { admit } from '../../demo-chat/serve/guards.ts'
import { lanEntrance } from '../../demo-chat/serve/lan.ts'
import { Listener } from '../../demo-chat/serve/listener.ts'
import { Site } from '../../demo-chat/serve/site.ts'
import { temporaryFolder } from '../platform/fixtures.ts'
import { eventually } from '../support/cluster.ts'

const upgrade = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
}

/** Gives a function that asks this loopback port, whatever the Host header says. */
function asker(port, send) {
  return (path, { body, ...options } = {}) =>
    new Promise((resolve, reject) => {
      const to = { host: '127.0.0.1', port, path, agent: false, rejectUnauthorized: false, servername: '' }
      send({ ...to, ...options }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString()
        resolve({ status: response.statusCode, headers: response.headers, text, json: () => JSON.parse(text) })
      })
        .on('upgrade', ({ statusCode }, socket) => resolve({ status: statusCode, socket: socket.destroy() }))
        .on('error', reject)
        .end(body)
    })
}

/** The LAN's entrance is on loopback here, so that only the entrance can be what tells its visitors apart. */
async function openSite() {
  const dir = await temporaryFolder()
  const [cluster, local, lan] = await Promise.all([
    Cluster.open(dir),
    ...[0, 0].map((port) => Listener.open('127.0.0.1', port)),
  ])
  onTestFinished(() => Promise.all([cluster, local, lan].map((open) => open.close())))
  const site = new Site(
    cluster,
    new Map([['/', { type: 'text/html', body: Buffer.from('page') }]]),
    'https://lan.test/',
  )
  local.handTo(site.entrance())
  lan.handTo(lanEntrance(site.entrance(await certificateFor(dir, ['127.0.0.1']))))
  const ask = asker(local.port, request)
  const origin = `http://127.0.0.1:${local.port}`
  return {
    origin,
    ask,
    lanPort: lan.port,
    askLan: asker(lan.port, secureRequest),
    control: (path) => ask(`/servers/${path}`, { method: 'POST', headers: { origin } }),
    servers: async () => (await ask('/workspaces/w/network')).json().servers,
  }
}

test('only the local user, on the page itself, stops a server', async () => {
  const { origin, ask, askLan, lanPort, control, servers } = await openSite()
  const stop = (by, headers, method = 'POST') => by('/servers/core-1/stop', { method, headers })
  const { port } = new URL(origin)

  const refused = {
    rebound: await stop(ask, { host: `other.test:${port}`, origin: `http://other.test:${port}` }),
    otherSite: await stop(ask, { origin: 'http://other.test' }),
    otherPort: await stop(ask, { origin: 'http://127.0.0.1:1' }),
    sandboxed: await stop(ask, { origin: 'null' }),
    noOrigin: await stop(ask, {}),
    lan: await stop(askLan, { origin: `https://127.0.0.1:${lanPort}` }),
    lanAsLocal: await stop(askLan, { host: `127.0.0.1:${port}`, origin }),
  }
  for (const [name, { status }] of Object.entries(refused)) expect(status, name).toBe(403)
  expect((await stop(ask, { origin }, 'GET')).status).toBe(405)
  expect((await control('core-9/stop')).status).toBe(404)
  expect((await servers()).map(({ isRunning }) => isRunning)).toEqual([true, true, true, true])

  expect((await control('core-1/stop')).status).toBe(204)
  expect((await servers()).map(({ isRunning }) => isRunning)).toEqual([true, false, true, true])
  expect((await ask('/core-1', { headers: upgrade })).status).toBe(503)
  expect((await ask('/core-2', { headers: upgrade })).status).toBe(101)
  expect((await askLan('/core-2', { headers: upgrade })).status).toBe(101)
  expect((await ask('/core-2', { headers: { ...upgrade, origin: 'http://other.test' } })).status).toBe(403)
  expect((await ask('/core-2', { headers: { ...upgrade, host: 'other.test' } })).status).toBe(403)
  expect((await ask('/core-9', { headers: upgrade })).status).toBe(404)
})

test('a peer that is not on loopback is not the local user', () => {
  const from = (remoteAddress) => admit({ headers: { host: 'localhost:8080' }, socket: { remoteAddress } }).isLocal
  expect(['127.0.0.1', '192.0.2.7', undefined].map(from)).toEqual([true, false, false])
})

test('each visitor gets addresses for the host that it asked by, and bad requests get a reason', async () => {
  const { ask, askLan, lanPort } = await openSite()
  const config = async (by, host) => (await by('/config.json', { headers: { host } })).json()

  const local = await config(ask, 'localhost:8080')
  expect(local).toMatchObject({ isLocal: true, lanUrl: 'https://lan.test/' })
  expect(local.servers[0].address).toMatch(/^\/dns\/localhost\/tcp\/8080\/ws\/http-path\/border\/p2p\/\w+$/)
  const remote = await config(askLan, '192.0.2.1')
  expect(remote).toMatchObject({ isLocal: false, lanUrl: 'https://192.0.2.1/' })
  expect(remote.servers[1].address).toMatch(/^\/ip4\/192\.0\.2\.1\/tcp\/443\/tls\/ws\/http-path\/core-1\/p2p\/\w+$/)
  expect(await asker(lanPort, request)('/?a=b')).toMatchObject({
    status: 307,
    headers: { location: `https://127.0.0.1:${lanPort}/?a=b` },
  })

  expect((await ask('/')).headers['content-security-policy']).toContain("default-src 'none'; script-src 'self';")
  expect((await askLan('/', { headers: { host: 'a; script-src *' } })).status).toBe(400)
  expect((await ask('/', { headers: { host: 'localhost:99999' } })).status).toBe(400)
  expect((await ask('/../lan-certificate.pem')).status).toBe(404)

  const report = { id: 'ann', device: 'd', server: 'border', group: null, isSyncPoint: false, base: { a: 1 }, tail: 0 }
  const post = async (body) => (await ask('/workspaces/w/network', { method: 'POST', body })).status
  expect(await post(JSON.stringify({ ...report, name: 'Ann' }))).toBe(204)
  expect(await post(JSON.stringify({ ...report, base: { a: 'many' } }))).toBe(400)
  expect(await post('{')).toBe(400)
  expect(await post(' '.repeat(5000))).toBe(413)
  expect((await ask('/workspaces/w/network')).json().devices).toEqual([report])
  expect((await ask('/workspaces/other/network')).json().devices).toEqual([])
})

test('a write becomes stable only once a second core has been started again', async () => {
  const { ask, control, servers } = await openSite()
  await Promise.all(['core-2/stop', 'core-3/stop', 'core-3/start', 'core-3/stop', 'border/stop'].map(control))
  await Promise.all(['core-3/stop', 'border/start'].map(control))
  const node = await createNode({ connect: [(await ask('/config.json')).json().servers[0].address] })
  onTestFinished(() => node.close())

  const commit = await node.update((await node.createBucket()).counter('n').increment())
  await commit.until('accepted')
  expect((await servers())[1]).toMatchObject({ name: 'core-1', links: [], isShort: true })
  expect(node.status.tail).toBeGreaterThan(0)
  await control('core-3/start')
  await commit.until('stable')
  await eventually(async () => (await servers())[1]).toMatchObject({ links: ['core-3'], isShort: false })
})
