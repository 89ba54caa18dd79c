import type { Bucket, ColonyNode, Commit, Operation, RegisterReference, SetReference, Transaction } from 'colony-edge'
import { Channel } from './channel.ts'
import { ChatError } from './errors.ts'
import { type Contact, workspacesIn } from './profile.ts'

export interface Member extends Contact {
  readonly status: 'owner' | 'ordinary' | 'invited' | 'deleted'
}

interface About {
  readonly name: string
  readonly owner: string
}

/** The owner's last word on a user. Only `#present` says whether the user has joined. */
interface Listing extends Contact {
  readonly status: 'owner' | 'invited' | 'deleted'
}

/** A bucket of members and channels, as one user's node sees it. */
export class Workspace {
  readonly about: RegisterReference<About>
  readonly channels: SetReference<string>
  /** Everyone who has a listing. */
  readonly #listed: SetReference<string>
  /**
   * The users who are in the workspace. Each change to it shares a transaction with the same change to that user's
   * set of workspaces. Both being sets, they settle concurrent changes alike, which a status register would not.
   */
  readonly #present: SetReference<string>
  readonly #node: ColonyNode
  readonly #bucket: Bucket
  readonly #self: Contact

  constructor(node: ColonyNode, bucket: Bucket, self: Contact) {
    this.about = bucket.register('about')
    this.channels = bucket.set('channels')
    this.#listed = bucket.set('listed')
    this.#present = bucket.set('present')
    this.#node = node
    this.#bucket = bucket
    this.#self = self
  }

  /** What an invited user passes to `accept`. */
  get id(): string {
    return this.#bucket.id
  }

  /** The operations that make a new bucket a workspace that this user owns. */
  founding(name: string, profile: Bucket): Operation[] {
    return [
      this.about.assign({ name, owner: this.#self.id }),
      ...this.#list(this.#self, 'owner'),
      ...this.entering(profile),
    ]
  }

  /** The operations that put this user in the workspace, and the workspace in the user's profile. */
  entering(profile: Bucket): Operation[] {
    return [this.#present.add(this.#self.id), workspacesIn(profile).add(this.id)]
  }

  async member(tx: Transaction, id: string): Promise<Member | undefined> {
    const listing = await tx.read(this.#listing(id))
    if (listing === undefined || listing.status === 'owner') return listing
    return (await tx.read(this.#present)).has(id) ? { ...listing, status: 'ordinary' } : listing
  }

  async members(): Promise<Member[]> {
    const { value } = await this.#node.transact(async (tx) =>
      Promise.all([...(await tx.read(this.#listed))].map((id) => this.member(tx, id))),
    )
    return value.filter((member) => member !== undefined)
  }

  async invite(contact: Contact): Promise<Commit> {
    await this.#node.transact(async (tx) => {
      await this.#checkOwner(tx)
      if (contact.id === this.#self.id || (await tx.read(this.#present)).has(contact.id)) {
        throw new ChatError(`${contact.name} is already in the workspace.`)
      }
      tx.update(this.#list(contact, 'invited'))
    })
    try {
      // The grant comes second, so that whoever can open the bucket also sees the invitation.
      return await this.#bucket.grant(contact.id, 'write')
    } catch (error) {
      await this.#node.update(this.#listed.remove(contact.id))
      throw error
    }
  }

  /** Removes a member or withdraws an invitation. The user can read nothing that is written afterwards. */
  async remove(id: string): Promise<Commit> {
    await this.#node.transact(async (tx) => {
      await this.#checkOwner(tx)
      const member = await this.member(tx, id)
      if (member === undefined) throw new ChatError('That user was never invited to the workspace.')
      if (member.status === 'owner') throw new ChatError('The owner cannot be removed from the workspace.')
      tx.update(this.#list(member, 'deleted'))
      if (member.status !== 'ordinary') return
      const profile = await this.#node.openBucket(member.profileBucket)
      tx.update([this.#present.remove(id), workspacesIn(profile).remove(this.id)])
    })
    return this.#bucket.revoke(id)
  }

  channel(name: string): Channel {
    return new Channel(this.#node, this.#bucket, name, this.#self.name)
  }

  /** Users who create one name concurrently get one channel, with the messages of both. */
  async createChannel(name: string, description: string): Promise<Channel> {
    if (name.trim() === '') throw new ChatError('A channel needs a name.')
    const channel = this.channel(name)
    await this.#node.transact(async (tx) => {
      if ((await tx.read(this.channels)).has(name)) throw new ChatError(`The channel ${name} exists already.`)
      tx.update([this.channels.add(name), channel.description.assign(description)])
    })
    return channel
  }

  #listing(id: string): RegisterReference<Listing> {
    return this.#bucket.register(`listing/${id}`)
  }

  #list({ id, name, profileBucket }: Contact, status: Listing['status']): Operation[] {
    return [this.#listed.add(id), this.#listing(id).assign({ id, name, profileBucket, status })]
  }

  async #checkOwner(tx: Transaction): Promise<void> {
    if ((await tx.read(this.about))?.owner !== this.#self.id) {
      throw new ChatError("Only the workspace's owner can invite and remove users.")
    }
  }
}
