import { UnavailableError } from 'colony-edge'
import type { InvitationLink } from '../../model/invitation.ts'
import { User } from '../../model/user.ts'
import type { Workspace } from '../../model/workspace.ts'
import type { Bookmark } from '../device/bookmarks.ts'
import type { Device } from '../device/device.ts'

/** Another tab may have made the user since this one asked for a name. */
export async function signUp({ node, account }: Device, name: string): Promise<User> {
  const existing = account.get()
  if (existing !== undefined) return User.open(node, existing)
  const user = await User.create(node, name)
  await node.version()
  account.set(user.contact.profileBucket)
  return user
}

export async function found(user: User, name: string): Promise<Bookmark> {
  const workspace = await user.createWorkspace(name)
  await workspace.createChannel('general', 'Anything that concerns everyone')
  return bookmarkOf(workspace, name)
}

export async function join(user: User, link: InvitationLink): Promise<Bookmark> {
  try {
    return await bookmarkOf(await user.join(link), link.workspaceName)
  } catch (cause) {
    if (!(cause instanceof UnavailableError)) throw cause
    throw new Error('Joining needs a server, and none answered. Try again once you are online.', { cause })
  }
}

/** A bookmark must not outlive a crash that its workspace does not, so it waits for the disk. */
async function bookmarkOf({ id, node, roster }: Workspace, name: string): Promise<Bookmark> {
  await node.version()
  return { id, name, managers: roster.managers() }
}
