import type {
  AbortOptions,
  Bucket,
  ColonyNode,
  Commit,
  LogReference,
  MaskedTransaction,
  Operation,
  RegisterReference,
  SetReference,
  WaitOptions,
} from 'colony-edge'
import { ChatError } from './errors.ts'
import type { InvitationLink } from './invitation.ts'
import { findNotice, type Notice } from './notice.ts'
import { pause } from './pause.ts'
import { type Contact, type Profile, profileIn, workspacesIn } from './profile.ts'
import { checkName } from './values.ts'
import { Workspace } from './workspace.ts'

type UserEvent =
  | { readonly kind: 'founded' | 'joined'; readonly workspace: string }
  | { readonly kind: 'befriended'; readonly user: string }

const noticeWaitMs = 3000
const noticeRetryMs = 1000

/**
 * A person on a node. A workspace's managers must be able to write a member's profile in order to remove that member,
 * and the right to read covers a whole bucket, so friends and events have a second bucket that is never shared.
 */
export class User {
  readonly node: ColonyNode
  readonly contact: Contact
  readonly profile: RegisterReference<Profile>
  readonly workspaces: SetReference<string>
  readonly friends: SetReference<Contact>
  readonly events: LogReference<UserEvent>
  readonly #profileBucket: Bucket

  private constructor(node: ColonyNode, name: string, profileBucket: Bucket, privateBucket: Bucket) {
    this.node = node
    this.contact = { id: node.id, name, profileBucket: profileBucket.id }
    this.profile = profileIn(profileBucket)
    this.workspaces = workspacesIn(profileBucket)
    this.friends = privateBucket.set('friends')
    this.events = privateBucket.log('events')
    this.#profileBucket = profileBucket
    // It fails only if the node has stopped, and is then done on the next start.
    node.subscribeMasked((masked) => void this.#undoAcceptances(masked).catch(() => {}))
  }

  /** It needs no network. Keep `contact.profileBucket` to open the user again. */
  static async create(node: ColonyNode, name: string): Promise<User> {
    checkName(name, 'A user')
    const [profileBucket, privateBucket] = await Promise.all([node.createBucket(), node.createBucket()])
    await node.update(profileIn(profileBucket).assign({ name, privateBucket: privateBucket.id }))
    return new User(node, name, profileBucket, privateBucket)
  }

  static async open(node: ColonyNode, profileBucketId: string): Promise<User> {
    const profileBucket = await node.openBucket(profileBucketId)
    const profile = await node.read(profileIn(profileBucket))
    if (profile === undefined) throw new ChatError("That bucket holds no profile. Pass a user's profileBucket.")
    return new User(node, profile.name, profileBucket, await node.openBucket(profile.privateBucket))
  }

  befriend(friend: Contact): Promise<Commit> {
    return this.node.update([this.friends.add(friend), this.events.append({ kind: 'befriended', user: friend.id })])
  }

  async createWorkspace(name: string): Promise<Workspace> {
    checkName(name, 'A workspace')
    const workspace = new Workspace(this.node, await this.node.createBucket(), this.contact)
    await this.node.update([
      ...workspace.founding(name, this.#profileBucket),
      this.events.append({ kind: 'founded', workspace: workspace.id }),
    ])
    return workspace
  }

  async openWorkspace(id: string, options?: WaitOptions): Promise<Workspace> {
    return new Workspace(this.node, await this.node.openBucket(id, options), this.contact)
  }

  /** Joins a workspace whose manager has called `invite`. It waits for the invitation to arrive. */
  async accept(id: string, options?: WaitOptions): Promise<Workspace> {
    const workspace = await this.openWorkspace(id, options)
    const { value: self } = await this.node.transact((tx) => workspace.member(tx, this.node.id), options)
    if (self?.status !== 'invited')
      throw new ChatError(`${this.contact.name} has no open invitation to that workspace.`)
    await this.#enter(workspace, workspace.entering(this.#profileBucket), options)
    return workspace
  }

  /** Joins by a link. For a user who is in the workspace already, it only opens that. */
  async join({ secret }: InvitationLink, options?: WaitOptions): Promise<Workspace> {
    const workspace = new Workspace(this.node, await this.node.acceptInvitation(secret, options), this.contact)
    const { roster, canWrite, id } = workspace
    const { value: isIn } = await this.node.transact(
      async (tx) => (await tx.read(roster.present)).has(this.node.id) && (await tx.read(this.workspaces)).has(id),
      options,
    )
    if (isIn) return workspace
    // A guest cannot write the workspace's side. A member does, on seeing the guest's presence.
    const entering = canWrite
      ? [...roster.list(this.contact, 'invited'), ...workspace.entering(this.#profileBucket)]
      : [this.workspaces.add(id)]
    await this.#enter(workspace, entering, options)
    return workspace
  }

  /**
   * For when `workspace.onRemoved` has fired: takes the workspace out of the profile, if the remover could not, and
   * waits for the reason, with no time limit. `managers` is what `workspace.roster.managers()` gives.
   */
  async acknowledgeRemoval(id: string, managers: readonly string[], { signal }: AbortOptions = {}): Promise<Notice> {
    await this.node.update(this.workspaces.remove(id), { signal })
    for (;;) {
      const notice = await findNotice(this.node, id, managers, { signal, timeoutMs: noticeWaitMs })
      if (notice) return notice
      await pause(noticeRetryMs, signal)
      signal?.throwIfAborted()
    }
  }

  async #enter(workspace: Workspace, entering: readonly Operation[], options?: WaitOptions): Promise<void> {
    // The grants come first, so that a manager who sees the member can also remove the member.
    for (const id of workspace.roster.managers()) {
      if (!this.#profileBucket.can(id, 'write')) await this.#profileBucket.grant(id, 'write')
    }
    await this.node.update([...entering, this.events.append({ kind: 'joined', workspace: workspace.id })], options)
  }

  /** A withdrawal masks a concurrent acceptance in the workspace's bucket alone, so the profile must follow. */
  async #undoAcceptances(masked: readonly MaskedTransaction[]): Promise<void> {
    const acceptances = masked.filter(({ operations }) =>
      operations.some(({ type, value }) => type === 'set' && value === this.node.id),
    )
    if (acceptances.length === 0) return
    await (await this.node.update(acceptances.map(({ bucket }) => this.workspaces.remove(bucket)))).until('saved')
    await this.node.discard(acceptances)
  }
}
