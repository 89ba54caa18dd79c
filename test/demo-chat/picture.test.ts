import { expect, test } from 'vitest'
import { sitesOf } from '../../demo-chat/web/network/picture.ts'

const report = (id, fields) => ({
  id,
  device: 'laptop',
  server: null,
  group: 'ours',
  isSyncPoint: false,
  base: {},
  tail: 0,
  ...fields,
})
const seat = (id, fields) => ({ id, isReachable: true, isVoter: true, isRelayed: false, ...fields })
const outline = (sites) => sites.map(({ server, devices }) => [server, ...devices.map(({ id }) => id)])

test('every device shows once, in its group or alone, whether the group or the host tells of it', () => {
  const posted = [
    report('ann'),
    report('ben', { group: null, server: 'core-3' }),
    report('cat', { group: null, server: 'core-2' }),
    report('dan', { group: 'theirs' }),
    report('eve', { group: 'theirs', server: 'core-1', isSyncPoint: true }),
  ]
  const sites = sitesOf({
    own: report('ann'),
    members: [seat('ben'), seat('ann'), seat('fay', { isReachable: false })],
    groupServer: 'border',
    present: [{ member: seat('ben'), value: report('ben') }],
    posted,
  })
  expect(outline(sites)).toEqual([
    ['border', 'ann', 'ben', 'fay'],
    ['core-1', 'dan', 'eve'],
    ['core-2', 'cat'],
  ])
})

test("a member's report counts only if it is whole and in that member's name, and a user may have two devices", () => {
  const [{ devices }] = sitesOf({
    own: report('ann'),
    members: [seat('ann', { isVoter: false }), seat('ann'), seat('ben'), seat('cat')],
    groupServer: undefined,
    present: [
      { member: seat('ann'), value: report('ann', { device: 'phone' }) },
      { member: seat('ben'), value: report('cat') },
      { member: seat('cat'), value: report('cat', { base: { core: {} } }) },
    ],
    posted: [],
  })
  expect(devices.map(({ id, report, seat }) => [id, report?.device, seat.isVoter])).toEqual([
    ['ann', 'laptop', false],
    ['ann', 'phone', true],
    ['ben', undefined, true],
    ['cat', undefined, true],
  ])
})
