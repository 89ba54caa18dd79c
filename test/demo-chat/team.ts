import { User } from '../../demo-chat/model/user.ts'
import { core, eventually, node } from '../support/cluster.ts'

export const view = async (user, query) => (await user.node.transact(query)).value

export const untilVisible = (user, channel, { id }) =>
  user.node.until(async (tx) => (await channel.history(tx)).some((message) => message.id === id))

export const roles = async (workspace) =>
  Object.fromEntries((await workspace.members()).map(({ name, role }) => [name, role]))

/** Ann owns a workspace, and Ben is not in it. */
export async function team() {
  const { addresses } = await core()
  const user = async (name, options) => User.create(await node({ connect: addresses, ...options }), name)
  const [ann, ben] = await Promise.all([user('ann'), user('ben')])
  return { ann, ben, user, addresses, workspace: await ann.createWorkspace('Garden') }
}

export async function teamWithBen() {
  const made = await team()
  const bens = await made.ben.join(await made.workspace.createLink('member'))
  await eventually(() => roles(made.workspace)).toEqual({ ann: 'owner', ben: 'member' })
  return { ...made, bens }
}
