import type {
  Bucket,
  ColonyNode,
  Commit,
  LogReference,
  MaskedTransaction,
  RegisterReference,
  SetReference,
  Transaction,
  WaitOptions,
} from 'colony-edge'
import { ChatError } from './errors.ts'
import { type Contact, type Profile, profileIn, workspacesIn } from './profile.ts'
import { Workspace } from './workspace.ts'

type UserEvent =
  | { readonly kind: 'founded' | 'joined'; readonly workspace: string }
  | { readonly kind: 'befriended'; readonly user: string }

/**
 * A person on a node. A workspace's owner must be able to write a member's profile in order to remove that member,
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
    if (name.trim() === '') throw new ChatError('A user needs a name.')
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
    if (name.trim() === '') throw new ChatError('A workspace needs a name.')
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

  /** Joins a workspace, and lets its owner write this user's profile. It waits for the invitation to arrive. */
  async accept(id: string, options?: WaitOptions): Promise<Workspace> {
    const workspace = await this.openWorkspace(id, options)
    const readInviter = async (tx: Transaction): Promise<string> => {
      const [about, self] = await Promise.all([tx.read(workspace.about), workspace.member(tx, this.node.id)])
      if (about !== undefined && self?.status === 'invited') return about.owner
      throw new ChatError(`${this.contact.name} has no open invitation to that workspace.`)
    }
    // The grant comes first, so that an owner who sees the member can also remove the member.
    await this.#profileBucket.grant((await this.node.transact(readInviter, options)).value, 'write')
    await this.node.transact(async (tx) => {
      await readInviter(tx)
      tx.update([...workspace.entering(this.#profileBucket), this.events.append({ kind: 'joined', workspace: id })])
    }, options)
    return workspace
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
