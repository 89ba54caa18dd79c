import { X509Certificate } from 'node:crypto'
import { stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { certificateFor } from '../../demo-chat/serve/certificate.ts'
import { lanAddresses } from '../../demo-chat/serve/lan.ts'
import { NoticeBoard } from '../../demo-chat/serve/notice-board.ts'
import { temporaryFolder } from '../platform/fixtures.ts'

test('the certificate is for its owner alone, and is kept until it is damaged or the address changes', async () => {
  const dir = await temporaryFolder()
  const path = join(dir, 'lan-certificate.pem')
  const first = await certificateFor(dir, ['192.0.2.1'])
  expect((await stat(path)).mode & 0o777).toBe(0o600)
  expect(await certificateFor(dir, ['192.0.2.1', '192.0.2.9'])).toEqual(first)

  const moved = await certificateFor(dir, ['192.0.2.2'])
  expect(new X509Certificate(moved.pem).checkIP('192.0.2.2')).toBe('192.0.2.2')
  await writeFile(path, moved.pem.slice(100))
  expect((await certificateFor(dir, ['192.0.2.2'])).fingerprint).not.toBe(moved.fingerprint)
})

test("the LAN's address is that of a real interface, and having none is an error", () => {
  const at = (address, internal = false) => [{ address, internal, family: address.includes(':') ? 'IPv6' : 'IPv4' }]
  const cutOff = { lo: at('127.0.0.1', true), eth0: at('fe80::1') }
  expect(lanAddresses({ ...cutOff, docker0: at('192.0.2.1'), wlan0: at('192.0.2.2') })).toEqual([
    '192.0.2.2',
    '192.0.2.1',
  ])
  expect(() => lanAddresses(cutOff)).toThrow('leave out --lan')
})

test('the notice board keeps the latest report of at most 512 devices, for 5 s', () => {
  const board = new NoticeBoard()
  for (let n = 0; n < 600; n++) {
    board.post('w', { id: 'ann', device: `${n}` }, 0)
    board.post('w', { id: 'ben', device: 'phone', tail: n }, 1000)
  }
  expect(board.read('w', 4999)).toHaveLength(512)
  expect(board.read('w', 5000)).toEqual([{ id: 'ben', device: 'phone', tail: 599 }])
})
