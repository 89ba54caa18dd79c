import type {
  Bucket,
  CounterReference,
  GrowOnlyMapReference,
  Operation,
  Reader,
  Right,
  SetReference,
} from 'colony-edge'
import type { Contact } from './profile.ts'
import { fieldsOf, isName } from './values.ts'

type Role = 'owner' | 'admin' | 'member' | 'guest'

export interface Member extends Contact {
  readonly status: 'owner' | 'ordinary' | 'invited' | 'deleted'
  /** It follows from the user's right in the bucket, so Colony enforces it. A removed user has none. */
  readonly role: Role | undefined
}

export const rightOf = { admin: 'own', member: 'write', guest: 'read' } as const
const roleOf: Readonly<Record<Right, Role>> = { own: 'admin', keep: 'member', write: 'member', read: 'guest' }
const maxIdChars = 256

export function canManage(role: Role | undefined): boolean {
  return role === 'owner' || role === 'admin'
}

/** What to call a user who has given no name. */
export function placeholderName(id: string): string {
  return `user ${id.slice(-4)}`
}

/** Who is in a workspace: their names from its objects, and their roles from its rights. */
export class Roster {
  /**
   * The users who are in the workspace. Each change to it shares a transaction with the same change to that user's
   * set of workspaces. Both being sets, they settle concurrent changes alike, which a status register would not.
   */
  readonly present: SetReference<string>
  /** Rights are no object that a live view can follow, so each change of them is counted here afterwards. */
  readonly roleChanges: CounterReference
  readonly removals: CounterReference
  /** Everyone who has a listing. */
  readonly listed: SetReference<unknown>
  /** One object, so that a device that goes offline has the name of everyone it knows of. */
  readonly #listings: GrowOnlyMapReference<Record<string, unknown>>
  readonly #bucket: Bucket

  constructor(bucket: Bucket) {
    this.present = bucket.set('present')
    this.roleChanges = bucket.counter('role-changes')
    this.removals = bucket.counter('removals')
    this.listed = bucket.set('listed')
    this.#listings = bucket.growOnlyMap('listings')
    this.#bucket = bucket
  }

  /** The identities of the owner and the admins. */
  managers(): string[] {
    return this.#bucket.members().flatMap(({ id, right }) => (right === 'own' ? [id] : []))
  }

  /** The last word on a user. Only `present` says whether the user has joined. */
  list({ id, name, profileBucket }: Contact, status: Exclude<Member['status'], 'ordinary'>): Operation[] {
    return [this.listed.add(id), this.#listings.register(id).assign({ id, name, profileBucket, status })]
  }

  /** Everyone who is listed or may read, by name. It can be the query of a live view. */
  async members(tx: Reader): Promise<Member[]> {
    const [listed, listings, present] = await Promise.all([
      tx.read(this.listed),
      tx.read(this.#listings),
      tx.read(this.present),
      tx.read(this.roleChanges),
      tx.read(this.removals),
    ])
    const rights = new Map(this.#bucket.members().map(({ id, right }) => [id, right]))
    const ids = new Set([...rights.keys(), ...[...listed].filter(isId)])
    const members = [...ids].map((id): Member => {
      const { name, profileBucket, status } = fieldsOf(listings[id])
      const right = rights.get(id)
      const isOwner = status === 'owner' && right === 'own'
      const isAway = (status === 'invited' || status === 'deleted') && !present.has(id)
      return {
        id,
        name: isName(name) ? name : placeholderName(id),
        profileBucket: isId(profileBucket) ? profileBucket : '',
        status: isOwner ? 'owner' : isAway ? status : 'ordinary',
        role: isOwner ? 'owner' : right && roleOf[right],
      }
    })
    return members.sort((a, b) => a.name.localeCompare(b.name))
  }
}

function isId(value: unknown): value is string {
  return typeof value === 'string' && value.length <= maxIdChars
}
