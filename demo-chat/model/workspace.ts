import {
  AccessDeniedError,
  type Bucket,
  type ColonyNode,
  type Commit,
  type Operation,
  type Reader,
  type RegisterReference,
  type SetReference,
} from 'colony-edge'
import { Channel } from './channel.ts'
import { ChatError } from './errors.ts'
import type { InvitationLink } from './invitation.ts'
import { maxReasonChars, sendNotice } from './notice.ts'
import { type Contact, workspacesIn } from './profile.ts'
import { type Member, Roster, rightOf } from './roster.ts'
import { checkName, fieldsOf, isName } from './values.ts'

const profileWaitMs = 2000
/** A client follows the end of every channel. */
const maxChannels = 100

/** A bucket of members and channels, as one user's node sees it. */
export class Workspace {
  readonly node: ColonyNode
  readonly bucket: Bucket
  readonly self: Contact
  readonly roster: Roster
  readonly #about: RegisterReference<unknown>
  readonly #channels: SetReference<unknown>

  constructor(node: ColonyNode, bucket: Bucket, self: Contact) {
    this.node = node
    this.bucket = bucket
    this.self = self
    this.roster = new Roster(bucket)
    this.#about = bucket.register('about')
    this.#channels = bucket.set('channels')
  }

  /** What an invited user passes to `accept`. */
  get id(): string {
    return this.bucket.id
  }

  get canWrite(): boolean {
    return this.bucket.can(this.self.id, 'write')
  }

  async name(tx: Reader): Promise<string> {
    const { name } = fieldsOf(await tx.read(this.#about))
    return isName(name) ? name : 'Workspace'
  }

  /** The operations that make a new bucket a workspace that this user owns. */
  founding(name: string, profile: Bucket): Operation[] {
    return [this.#about.assign({ name }), ...this.roster.list(this.self, 'owner'), ...this.entering(profile)]
  }

  /** The operations that put this user in the workspace, and the workspace in the user's profile. */
  entering(profile: Bucket): Operation[] {
    return [this.roster.present.add(this.self.id), workspacesIn(profile).add(this.id)]
  }

  async member(tx: Reader, id: string): Promise<Member | undefined> {
    return (await this.roster.members(tx)).find((member) => member.id === id)
  }

  async members(): Promise<Member[]> {
    return (await this.node.transact((tx) => this.roster.members(tx))).value
  }

  async invite(contact: Contact): Promise<Commit> {
    this.#checkManager()
    await this.node.transact(async (tx) => {
      if (contact.id === this.self.id || (await tx.read(this.roster.present)).has(contact.id)) {
        throw new ChatError(`${contact.name} is already in the workspace.`)
      }
      tx.update(this.roster.list(contact, 'invited'))
    })
    try {
      // The grant comes second, so that whoever can open the bucket also sees the invitation.
      return await this.bucket.grant(contact.id, 'write')
    } catch (error) {
      await this.node.update(this.roster.listed.remove(contact.id))
      throw error
    }
  }

  /** For `formatInvitation`. Whoever has it can join in that role, with nobody else online; by default for 7 days. */
  async createLink(role: InvitationLink['role'], expiresInMs?: number): Promise<InvitationLink> {
    this.#checkManager()
    const { value: workspaceName } = await this.node.transact((tx) => this.name(tx))
    const { link, expiresMs } = await this.bucket.invite(rightOf[role], { expiresInMs })
    return { secret: link, workspaceName, role, expiresMs }
  }

  async setRole(id: string, role: keyof typeof rightOf): Promise<Commit> {
    const member = await this.#subordinate(id)
    if (member.role === undefined) throw new ChatError(`${member.name} has been removed. Send a new invitation.`)
    await this.bucket.grant(id, rightOf[role])
    return this.node.update(this.roster.roleChanges.increment())
  }

  /** Removes a member or withdraws an invitation. The user is told why, and can read nothing that is written later. */
  async remove(id: string, reason = ''): Promise<Commit> {
    if (reason.length > maxReasonChars) throw new ChatError(`Give a reason of up to ${maxReasonChars} characters.`)
    const member = await this.#subordinate(id)
    const profile = member.status === 'ordinary' ? await this.#writableProfile(member) : undefined
    await this.node.update([
      ...this.roster.list(member, 'deleted'),
      this.roster.present.remove(id),
      ...(profile ? [workspacesIn(profile).remove(this.id)] : []),
    ])
    // The notice comes first, so that whoever sees the revocation can also find its reason.
    await sendNotice(this.node, id, { workspace: this.id, by: this.self.name, reason, sentMs: Date.now() })
    await this.bucket.revoke(id)
    return this.node.update(this.roster.removals.increment())
  }

  /** Calls `listener` when this user loses the right to read, until the returned function is called. */
  onRemoved(listener: () => void): () => void {
    const onError = (error: Error): void => {
      if (error instanceof AccessDeniedError) listener()
    }
    return this.node.subscribe(this.#about, () => {}, { onError })
  }

  async channelNames(tx: Reader): Promise<string[]> {
    return [...(await tx.read(this.#channels))].filter(isName).slice(0, maxChannels)
  }

  channel(name: string): Channel {
    return new Channel(this.node, this.bucket, name, this.self)
  }

  /** Users who create one name concurrently get one channel, with the messages of both. */
  async createChannel(name: string, description: string): Promise<Channel> {
    checkName(name, 'A channel')
    const channel = this.channel(name)
    await this.node.transact(async (tx) => {
      const names = await tx.read(this.#channels)
      if (names.has(name)) throw new ChatError(`The channel ${name} exists already.`)
      if (names.size >= maxChannels) throw new ChatError(`The workspace has its limit of ${maxChannels} channels.`)
      tx.update([this.#channels.add(name), channel.description.assign(description)])
    })
    return channel
  }

  /** The member, if this user may change that member's role. */
  async #subordinate(id: string): Promise<Member> {
    this.#checkManager()
    const members = await this.members()
    const [member, self] = [id, this.self.id].map((sought) => members.find((one) => one.id === sought))
    if (member === undefined) throw new ChatError('That user was never invited to the workspace.')
    if (member.role === 'owner') throw new ChatError('The owner cannot be removed or given another role.')
    if (member.role === 'admin' && self?.role !== 'owner') {
      throw new ChatError('Only the owner can remove an admin, or give one another role.')
    }
    return member
  }

  /** A removal must not depend on what its subject has shared, or on a network. */
  async #writableProfile({ profileBucket }: Member): Promise<Bucket | undefined> {
    try {
      const profile = await this.node.openBucket(profileBucket, { timeoutMs: profileWaitMs })
      await this.node.read(workspacesIn(profile), { timeoutMs: profileWaitMs })
      return profile.can(this.self.id, 'write') ? profile : undefined
    } catch {
      return undefined
    }
  }

  #checkManager(): void {
    if (!this.bucket.can(this.self.id, 'own')) {
      throw new ChatError("Only the workspace's owner and admins can invite, remove and give roles.")
    }
  }
}
