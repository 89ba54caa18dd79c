import { join } from 'node:path'
import { createNode } from 'colony-edge'
import { expect, onTestFinished, test } from 'vitest'
import { withResources } from '../../demo-chat/host/resources.ts'
import { openDemo } from '../../demo-chat/serve/demo.ts'
import { startDemo } from '../browser/demo.ts'
import { temporaryFolder } from '../platform/fixtures.ts'

const whileOpen = (options, work) =>
  withResources(new AbortController().signal, async (resources) => work(await openDemo(options, resources)))

async function visit(url) {
  const { servers } = await (await fetch(`${url}config.json`)).json()
  const node = await createNode({ connect: servers.map(({ address }) => address) })
  onTestFinished(() => node.close())
  return { node, servers }
}

test('npm start serves the page, shares neither its port nor its folder, and keeps its data past Ctrl-C', async () => {
  const { url, dir, stop } = await startDemo()
  const port = Number(new URL(url).port)
  const types = { '': 'text/html', 'main.js': 'javascript', 'main.css': 'text/css', 'offline-worker.js': 'javascript' }
  for (const [path, type] of Object.entries(types)) {
    expect((await fetch(url + path, { method: 'HEAD' })).headers.get('content-type')).toContain(type)
  }

  const elsewhere = join(await temporaryFolder(), 'data')
  await expect(whileOpen({ port, dir: elsewhere })).rejects.toMatchObject({
    name: 'Failure',
    message: `Port ${port} of 127.0.0.1 is in use. Stop what has it, or choose another with --port.`,
  })
  await expect(whileOpen({ port: 0, dir })).rejects.toMatchObject({
    name: 'Failure',
    message: `${dir} is in use, probably by another demo. Stop that, or choose another --dir.`,
  })

  const writer = await visit(url)
  const bucket = await writer.node.createBucket()
  const { link } = await bucket.invite('read')
  await (await writer.node.update(bucket.register('note').assign('kept'))).until('stable')
  expect(await stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
  await writer.node.close()

  await whileOpen({ port, dir }, async () => {
    const { node, servers } = await visit(url)
    expect(servers).toEqual(writer.servers)
    expect(await node.read((await node.acceptInvitation(link)).register('note'))).toBe('kept')
  })
})
