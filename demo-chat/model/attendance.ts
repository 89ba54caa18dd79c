import type { Group, Presence, Present } from 'colony-edge/groups'
import { Observable } from './observable.ts'
import type { Contact } from './profile.ts'
import { fieldsOf, isName } from './values.ts'
import type { Workspace } from './workspace.ts'
import type { WorkspaceGroup } from './workspace-group.ts'

interface Attendee extends Contact {
  /** The channel that the user is typing in. */
  readonly typingIn: string | undefined
}

const typingMs = 4000

/** The other users who are in the workspace's group, each once however many devices they have there. */
export class Attendance extends Observable<readonly Attendee[]> {
  readonly #workspace: Workspace
  readonly #stopFollowing: () => void
  #topic: { readonly group: Group; readonly presence: Presence<unknown>; readonly stop: () => void } | undefined
  #typingIn: string | undefined
  #typingTimer: ReturnType<typeof setTimeout> | undefined

  constructor(workspace: Workspace, workspaceGroup: WorkspaceGroup) {
    super([])
    this.#workspace = workspace
    this.#stopFollowing = workspaceGroup.subscribe(({ group }) => this.#follow(group))
    this.#follow(workspaceGroup.current().group)
  }

  /** Call it at each keystroke, and with no channel once the message is sent. It lapses after 4 s. */
  setTyping(channel: string | undefined): void {
    clearTimeout(this.#typingTimer)
    if (channel !== undefined) this.#typingTimer = setTimeout(() => this.setTyping(undefined), typingMs)
    if (channel === this.#typingIn) return
    this.#typingIn = channel
    this.#announce()
  }

  close(): void {
    clearTimeout(this.#typingTimer)
    this.#stopFollowing()
    this.#follow(undefined)
  }

  #follow(group: Group | undefined): void {
    if (group === this.#topic?.group) return
    this.#topic?.stop()
    this.#topic = undefined
    if (group === undefined) {
      this.publish([])
      return
    }
    const presence = group.presence(this.#workspace.bucket, 'attendance')
    this.#topic = { group, presence, stop: presence.subscribe((others) => this.#hear(others)) }
    this.#announce()
  }

  #announce(): void {
    const { name, profileBucket } = this.#workspace.self
    try {
      this.#topic?.presence.set({ name, profileBucket, typingIn: this.#typingIn })
    } catch {
      // The group has just ended, and its successor is told in turn.
    }
  }

  #hear(others: readonly Present<unknown>[]): void {
    const { self, bucket } = this.#workspace
    const byId = new Map<string, Attendee>()
    for (const { member, value } of others) {
      const { id } = member
      const { name, profileBucket, typingIn } = fieldsOf(value)
      if (id === self.id || !bucket.can(id, 'read') || !isName(name) || typeof profileBucket !== 'string') continue
      byId.set(id, { id, name, profileBucket, typingIn: isName(typingIn) ? typingIn : byId.get(id)?.typingIn })
    }
    this.publish([...byId.values()])
    // If it fails, it is done at the next change of presence.
    this.#listGuests([...byId.values()]).catch(() => {})
  }

  /** A guest cannot write, not even a name. */
  async #listGuests(attendees: readonly Attendee[]): Promise<void> {
    const { node, bucket, roster, canWrite } = this.#workspace
    const guests = attendees.filter(({ id }) => !bucket.can(id, 'write'))
    if (!canWrite || guests.length === 0) return
    await node.transact(async (tx) => {
      const present = await tx.read(roster.present)
      for (const guest of guests.filter(({ id }) => !present.has(id))) {
        tx.update([...roster.list(guest, 'invited'), roster.present.add(guest.id)])
      }
    })
  }
}
