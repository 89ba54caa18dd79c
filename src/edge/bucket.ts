import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Random } from '../base/clock.ts'
import { getOrCreate } from '../base/collections.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { type BucketId, type Device, isId, type ObjectKey, objectKey, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { AnyType, DataType } from '../crdt/data-type.ts'
import { pageIndexType } from '../crdt/indexes.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { hash } from '../crypto/hash.ts'
import type { Right } from '../policy/change.ts'
import { type Explanation, explain } from '../policy/explain.ts'
import type { Judge } from '../policy/judge.ts'
import { roleIn } from '../policy/sealed.ts'
import {
  checkRight,
  type Granting,
  type GrantOptions,
  objectIn,
  type RevokeOptions,
  type Subject,
  subjectOf,
} from './granting.ts'
import type { Invitation, InviteOptions, OpenInvitation } from './invitations.ts'
import { BoundedCounterReference } from './objects/bounded-counter.ts'
import { Collection } from './objects/collection.ts'
import { Mailbox } from './objects/mailbox.ts'
import { Names } from './objects/names.ts'
import { Namespace } from './objects/namespace.ts'
import { PagedLog } from './objects/paged-log.ts'
import type { Locate, Reference } from './objects/references.ts'
import { type Lens, Replica } from './objects/replica.ts'
import { CustomReference } from './objects/simple.ts'
import type { Commit } from './progress.ts'
import type { RightsChange } from './sealer.ts'

export interface Member {
  readonly id: string
  /** Its right in the whole bucket. A reader's role and rules may let it write some things. */
  readonly right: Right
  readonly role?: string
}

export interface CanOptions {
  /** Asks about this object, and not about the whole bucket. */
  readonly on?: Reference<unknown>
  /** Asks about this operation, and not about all of them. */
  readonly operation?: string
}

/** @internal What a bucket needs of the node or the procedure that opened it. */
export interface BucketHost {
  judge(bucket: BucketId): Judge
  nowMs(): number
  readonly random: Random
  readonly device: () => Device
  /** Gives the type as the node runs it. */
  register(type: AnyType): AnyType
  change(bucket: BucketId, plan: (granting: Granting) => RightsChange): Promise<Commit>
  invite(bucket: BucketId, right: unknown, options: InviteOptions): Promise<Invitation>
}

/** A node has one first key per bucket, however often it opens that. */
const namesByKey = new WeakMap<BucketKey, Names>()

/** A namespace of objects, and the unit of secrecy: whoever may read it may read all of them. */
export class Bucket extends Namespace {
  readonly #id: BucketId
  readonly #firstKey: BucketKey
  readonly #host: BucketHost
  readonly #names: Names
  readonly #lens: Lens | undefined

  /** @internal */
  constructor(id: BucketId, firstKey: BucketKey, host: BucketHost, lens?: Lens) {
    super()
    this.#names = getOrCreate(namesByKey, firstKey, () => new Names())
    this.#id = id
    this.#firstKey = firstKey
    this.#host = host
    this.#lens = lens
  }

  /** What others pass to `openBucket`. It is no secret. */
  get id(): string {
    return this.#id
  }

  /** Whether masking also takes the writes that followed a masked one. */
  get isStrict(): boolean {
    return this.#host.judge(this.#id).admission.founding?.isStrict === true
  }

  boundedCounter(name: string): BoundedCounterReference {
    return new BoundedCounterReference(name, this.locator(name), this.#host.device)
  }

  pagedLog<T = unknown>(name: string): PagedLog<T> {
    const { random } = this.#host
    return new PagedLog(
      name,
      (part) => this.locator(name, part),
      (isFull) => this.#names.pageOf(name, pageIndexType.name, isFull, random),
    )
  }

  collection<T = unknown>(name: string): Collection<T> {
    return new Collection(name, (part) => this.locator(name, part))
  }

  mailbox<T = unknown>(name: string): Mailbox<T> {
    return new Mailbox(name, (part) => this.locator(name, part))
  }

  /** An object of the application's own type. */
  object<State, Value, Op>(type: DataType<State, Value, Op>, name: string): CustomReference<State, Value, Op> {
    return new CustomReference(this.#host.register(type), name, this.locator(name))
  }

  /** The same bucket, with objects that show only what these identities wrote. Call it again to choose others. */
  limitedTo(ids: readonly string[]): Bucket {
    if (!Array.isArray(ids) || !ids.every((id) => isId('principal', id))) {
      throw new InvalidArgumentError(`${quote(ids)} is not a list of identities. Pass an array of nodes' ids.`)
    }
    const authors = new Set<Principal>(ids)
    const name = bytesToHex(hash('view', utf8ToBytes([...authors].sort().join())))
    return new Bucket(this.#id, this.#firstKey, this.#host, { name, create: (type) => new Replica(type, authors) })
  }

  /** Sets a right, which may also lower it. A new reader can read the bucket's history too. Only owners may. */
  grant(who: Subject, right: Right, options: GrantOptions = {}): Promise<Commit> {
    return this.#host.change(this.#id, (granting) => granting.grant(who, right, options))
  }

  /**
   * Takes away every right of an identity, withdraws the links that it came by or made, and starts a key that it does not
   * hold; or takes away one rule. It keeps its seat in a group, which gives no right.
   */
  revoke(who: Subject, options: RevokeOptions = {}): Promise<Commit> {
    return this.#host.change(this.#id, (granting) => granting.revoke(who, options))
  }

  /** Lets an identity or a role inherit the rights of this role, in place of any other's. */
  setRole(who: Subject, role: string | null): Promise<Commit> {
    return this.#host.change(this.#id, (granting) => granting.setRole(who, role))
  }

  /** Lets whoever may write `parent` write `child` too, in place of any other parent. */
  setParent(child: Reference<unknown>, parent: Reference<unknown> | null): Promise<Commit> {
    return this.#host.change(this.#id, (granting) => granting.setParent(child, parent))
  }

  /** Makes a link that gives this right to whoever passes it to `acceptInvitation`, with no owner online. */
  invite(right: 'read' | 'write', options: InviteOptions = {}): Promise<Invitation> {
    return this.#host.invite(this.#id, right, options)
  }

  can(who: Subject, right: Right, options?: CanOptions): boolean {
    return this.explain(who, right, options).isAllowed
  }

  /** Says why an identity or a role has a right, or lacks it. */
  explain(who: Subject, right: Right, { on, operation }: CanOptions = {}): Explanation {
    const target = on === undefined ? undefined : objectIn(this.#id, on)
    const operations = operation === undefined && on ? on.type.operations : [operation]
    return explain(this.#host.judge(this.#id), {
      subject: subjectOf(who),
      right: checkRight(right),
      on: target,
      operations,
    })
  }

  /** Everyone who may read the bucket. */
  members(): Member[] {
    const judge = this.#host.judge(this.#id)
    const rules = judge.rules()
    return judge.admission.members().map((id) => {
      const role = roleIn(rules.lineOf(id)[1] ?? '')
      return { id, right: judge.standing.levelOf(id) as Right, ...(role !== undefined && { role }) }
    })
  }

  /** The links that still work. Pass one's `id` to `revoke` to withdraw it. */
  invitations(): OpenInvitation[] {
    const links = this.#host.judge(this.#id).admission.openLinks(this.#host.nowMs())
    return links.flatMap(([id, { invitation }]) => (invitation ? { id, ...invitation } : []))
  }

  /** @internal A `part` is one of the objects that a paged log, a collection or a mailbox is made of. */
  override readonly locator =
    (name: string, part?: string): Locate =>
    (type) => {
      const key = this.locate(type.name, name, part)
      if (part === undefined) this.#names.use(name, type.name)
      return { key, lens: this.#lens }
    }

  /** @internal */
  locate(type: string, name: string, part?: string): ObjectKey {
    if (typeof name !== 'string' || name.length > limits.maxNameChars) {
      throw new InvalidArgumentError(
        `${quote(name)} is not an object's name. Use a string of up to ${limits.maxNameChars} characters.`,
      )
    }
    return objectKey(this.#id, this.#firstKey.objectId(type, part === undefined ? name : [name, part]))
  }
}
