import { EditorState } from '@codemirror/state'
import { createGroup } from 'colony-edge/groups'
import { useObject } from 'colony-edge/react'
import { ColonyProvider } from 'colony-edge/yjs'
import { createElement } from 'react'
import { renderToString } from 'react-dom/server'
import { expect, onTestFinished, vi } from 'vitest'
import { yCollab } from 'y-codemirror.next'
import * as Y from 'yjs'
import { Attendance } from '../../demo-chat/model/attendance.ts'
import { formatInvitation, parseInvitation } from '../../demo-chat/model/invitation.ts'
import { User } from '../../demo-chat/model/user.ts'
import { WorkspaceGroup } from '../../demo-chat/model/workspace-group.ts'
import { highScore } from '../../sim/app/high-score.ts'
import { inSimulator } from '../stories/simulated.ts'
import { border, core, eventually, node, share } from '../support/cluster.ts'

async function alone() {
  const one = await node()
  return { node: one, bucket: await one.createBucket() }
}

async function pair() {
  const { addresses: connect } = await core()
  const [alice, bob] = [await node({ connect }), await node({ connect })]
  const [team, bobsTeam] = await share(alice, bob)
  return { connect, alice, bob, team, bobsTeam }
}

/** Per place in the manual: what its script takes for granted, and what must hold once it has run. */
export const scenes = {
  async 'docs/api.md: Servers'(run) {
    const { office } = await run()
    await eventually(() => office.status).toMatchObject({ state: 'connected', k: 2, reachableCores: 2 })
  },
  async 'docs/bindings.md: React'(run) {
    const { Likes } = await run({ useObject })
    expect(renderToString(createElement(Likes, await alone()))).toBe('<p>Loading…</p>')
  },
  async 'docs/bindings.md: Yjs'(run) {
    const given = await alone()
    // test/browser/yjs.test.ts has the view itself.
    const EditorView = class {
      constructor({ extensions }) {
        EditorState.create({ extensions })
      }
    }
    const group = await createGroup(given.node)
    const { provider } = await run({ ...given, ColonyProvider, yCollab, Y, EditorView, parent: undefined, group })
    await provider.whenSynced
    expect(provider.awareness.getLocalState()).toEqual({ user: { name: 'Alice' } })
    provider.destroy()
  },
  async 'docs/browser.md: In a browser'(run) {
    const { invite } = await createGroup(await node())
    const made = await run({ dir: 'core', addresses: [], invite })
    expect([made.core.addresses[1], made.group.status.members]).toEqual([expect.stringContaining('/ws/'), 2])
  },
  async 'docs/chat.md: The model'(run) {
    const { alice: annsNode, bob: bensNode } = await pair()
    const [ben, show] = [await User.create(bensNode, 'ben'), vi.fn()]
    const model = { User, formatInvitation, parseInvitation, WorkspaceGroup, Attendance }
    const { peers, attendance } = await run({ ...model, annsNode, bensNode, ben, show })
    onTestFinished(() => Promise.all([attendance.close(), peers.close()]))
    await eventually(() => JSON.stringify(show.mock.lastCall)).toMatch(/Red or white\?.*Both\./)
  },
  async 'docs/groups.md: Peer groups'(run) {
    const { alice, bob, team } = await pair()
    expect(await run({ alice, bob, tile: team.register('tile') })).toMatchObject({ hasWon: true })
  },
  // No mDNS may leave the machine. test/lan/ has the real thing.
  'docs/groups.md: Discovery': (run) =>
    inSimulator(
      async (world) => {
        const { id } = await createGroup(await world.node(), { name: 'Chess' })
        expect((await run({ createNode: () => world.node() })).nearby).toEqual([{ id, name: 'Chess', members: 1 }])
      },
      { discovers: true },
    ),
  async 'docs/servers.md: Admission'(run) {
    const accounts = { check: (_, token) => token === 'valid' }
    const made = await run({ office: await border(), accounts, token: 'valid' })
    await eventually(() => made.node.status.state).toBe('connected')
  },
  async 'docs/servers.md: Procedures'(run) {
    const { node: shopkeeper, bucket: shop } = await alone()
    await shopkeeper.update([shop.counter('nails').increment(2), shop.counter('screws').increment(3)])
    const startCore = (options) =>
      core(options).then((started) => shopkeeper.migrate(started.addresses).then(() => started))
    expect(await run({ node: shopkeeper, shop, items: ['nails', 'screws'], startCore })).toMatchObject({ value: 5 })
  },
  async 'docs/sharing.md: Sharing'(run) {
    const { alice, bob } = await pair()
    const { team } = await run({ alice, bob })
    expect(team.can(bob.id, 'read')).toBe(false)
  },
  async 'docs/sharing.md: A second device'(run) {
    const phone = await node()
    const { laptop } = await run({ phone, passphrase: 'long enough', dir: 'laptop', connect: [] })
    expect(laptop.id).toBe(phone.id)
  },
  async 'docs/sharing.md: Getting work back'(run) {
    const { connect, alice, bob, team } = await pair()
    await bob.disconnect()
    await bob.update(team.counter('likes').increment(1))
    await team.revoke(bob.id)
    await (await team.grant(bob.id, 'write')).until('stable')
    await bob.migrate(connect)
    await eventually(() => bob.masked()).toHaveLength(1)
    await run({ bob, show: vi.fn() })
    await eventually(() => alice.read(team.counter('likes'))).toBe(1)
  },
  async 'docs/sharing.md: Collaboration groups'(run) {
    const { alice, bob, team } = await pair()
    await alice.update(team.text('draft').splice(0, 0, 'ours'))
    expect(await alice.read((await run({ alice, bob, team })).ours.text('draft'))).toBe('ours')
  },
  async 'docs/storage.md: Versions'(run) {
    const { alice: phone, bob: laptop, team } = await pair()
    await phone.update(team.text('notes').splice(0, 0, 'then'))
    expect(await run({ phone, laptop, notes: team.text('notes') })).toMatchObject({ before: 'then' })
  },
  async 'docs/types.md: Maps'(run) {
    const given = await alone()
    const { map } = await run({ ...given, group: await createGroup(given.node) })
    expect([...(await given.node.read(map.set('e')))]).toEqual([1, 2, 3, 4])
  },
  async 'docs/types.md: Initial content'(run) {
    const { node, bucket } = await alone()
    for (const _ of [1, 2]) await run({ node, notes: bucket.text('notes') })
    expect(await node.read(bucket.text('notes'))).toBe('Dear team,')
  },
  async 'docs/types.md: Undo'(run) {
    const { node, bucket } = await alone()
    const { history } = await run({ node, notes: bucket.text('notes'), tiles: bucket.map('tiles') })
    await node.update(bucket.text('notes').splice(0, 0, 'x'))
    expect(history.canUndo).toBe(true)
  },
  async 'docs/types.md: Bounded counters'(run) {
    const { alice, bob: kiosk, team, bobsTeam } = await pair()
    // The kiosk hears of its rights between the two lines.
    const office = {
      update: (operations) => alice.update(operations).then(async () => kiosk.waitFor(await alice.version())),
    }
    const { tickets } = await run({ bucket: team, office, kiosk, kioskTickets: bobsTeam.boundedCounter('tickets') })
    await eventually(() => alice.read(tickets)).toMatchObject({ total: 9 })
  },
  async 'docs/types.md: Large collections'(run) {
    const show = vi.fn()
    await run({ ...(await alone()), message: 'hello', show, earlier: undefined })
    await eventually(() => show.mock.lastCall).toEqual([['hello']])
  },
  async 'docs/types.md: Live views'(run) {
    const [{ node, bucket }, show] = [await alone(), vi.fn()]
    const [debit, credit, votes] = ['debit', 'credit', 'votes'].map((name) => bucket.counter(name))
    await node.update([debit.increment(-2), credit.increment(7), votes.increment(3)])
    await run({ node, debit, credit, votes, show })
    await eventually(() => show.mock.lastCall).toEqual([5])
  },
  async 'docs/types.md: Turns'(run) {
    const { alice: shop, bob: depot, team: bucket } = await pair()
    const stock = bucket.counter('stock')
    await run({ shop, depot, bucket, stock, order: { count: 2 } })
    await eventually(() => shop.read(stock)).toBe(-2)
  },
  async 'docs/types.md: Your own types'(run) {
    const given = await alone()
    expect(await given.node.read((await run({ ...given, highScore })).best)).toBe(70)
  },
}
