import { Emitter } from '../base/async.ts'
import { every } from '../base/clock.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { bucketOf, type Device, idBytes, isAdmissionKey, isTraceKey, randomId } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import type { AnyType } from '../crdt/data-type.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Environment } from '../platform/environment.ts'
import { Life } from '../platform/life.ts'
import { Credentials, type TokenOptions } from '../policy/credentials.ts'
import { OwnPermits } from '../policy/permits.ts'
import { Branch, Checks } from '../tree/branch.ts'
import type { CacheOptions } from '../tree/housekeeping.ts'
import { Mirror } from '../tree/mirror.ts'
import { id } from '../wire/codec.ts'
import { Access } from './access.ts'
import { type IdentityOptions, openIdentity } from './identities.ts'
import { Keeper } from './keeper.ts'
import { Keyring } from './keyring.ts'
import { Lane } from './lane.ts'
import { MaskedWork } from './masked-work.ts'
import { Types } from './objects/types.ts'
import { Outbox } from './outbox.ts'
import { OwnWork } from './own-work.ts'
import { Progress } from './progress.ts'
import { Sealer } from './sealer.ts'
import { Sharing } from './sharing.ts'
import { Subscriptions } from './subscriptions.ts'
import { TextFeeds } from './text-feeds.ts'
import { Transactions } from './transactions.ts'
import { View } from './view.ts'

export interface EngineOptions extends CacheOptions, TokenOptions, IdentityOptions {
  /** Whether to make checkpoints in the buckets that this identity may keep, which downloads their objects. The default is true. */
  readonly keeper?: boolean
  /** The application's own data types, for the objects that this node must make checkpoints of without having opened them. */
  readonly types?: readonly AnyType[]
}

/** @internal The parts of a node, wired together. The public class is a front for them, and a peer group plugs into them. */
export class Engine {
  readonly identity: Identity
  readonly device: Device
  readonly branch: Branch
  readonly life: Life
  readonly keyring: Keyring
  readonly progress: Progress
  readonly outbox: Outbox
  readonly view: View
  readonly access: Access
  readonly transactions: Transactions
  readonly permits: OwnPermits
  readonly sharing: Sharing
  readonly masked: MaskedWork
  readonly subscriptions: Subscriptions
  readonly textFeeds: TextFeeds
  /** Fires when the node closes or fails. */
  readonly stopped = new Emitter<Error>()

  constructor(
    environment: Environment,
    identity: Identity,
    device: Device,
    mirror: Mirror,
    work: OwnWork,
    { keeper = true, token, types, ...cache }: EngineOptions,
  ) {
    if (typeof keeper !== 'boolean') throw new InvalidArgumentError(`keeper is ${quote(keeper)}. Give true or false.`)
    const self = identity.id
    const checks = new Checks(environment)
    const keyring = new Keyring(environment, identity, new Types(types))
    this.identity = identity
    this.device = device
    this.permits = new OwnPermits(identity, checks.verifier, checks.serverClock)
    const credentials = new Credentials(identity, environment.network.peer, { token })
    const branch = new Branch({ credentials, environment, checks, mirror, permits: this.permits, cache })
    const life = new Life(environment, 'node', (cause) => this.stopped.emit(cause))
    const progress = new Progress(environment.clock)
    const sealer = new Sealer(branch, identity, keyring)
    const outbox = new Outbox(branch, new Lane(self, environment.random), sealer, progress, (error) => life.fail(error))
    const view = new View(mirror, keyring, outbox, self)
    const access = new Access(branch, view, keyring, self)
    const transactions = new Transactions({ self, device, branch, view, access, outbox, life })
    this.branch = branch
    this.life = life
    this.keyring = keyring
    this.progress = progress
    this.outbox = outbox
    this.view = view
    this.access = access
    this.transactions = transactions
    this.sharing = new Sharing({ self, branch, keyring, view, outbox, transactions, progress })
    this.masked = new MaskedWork(this, work)
    this.subscriptions = new Subscriptions(branch, view, access)
    this.textFeeds = new TextFeeds(this.subscriptions, view)

    if (keeper) new Keeper({ self, branch, view, access, keyring, outbox })
    branch.housekeeping.isPast = (stamp) => view.isPast(stamp)
    branch.housekeeping.isNeeded = (key) =>
      isAdmissionKey(key) || isTraceKey(key) || this.subscriptions.has(key) || outbox.isWriting(key)
    mirror.prepare = (envelopes) => keyring.learnFrom(envelopes)
    mirror.revised.on(({ covered }) => progress.reach('stable', covered))
    branch.direct.accepted.on((dots) => progress.reach('accepted', dots))
    branch.uplink.changed.on(() => this.renewPermits())
    for (const key of mirror.cache.keys()) if (isAdmissionKey(key)) this.sharing.review(bucketOf(key))
    const stopRenewing = every(environment.clock, timing.permitCheckMs, () => this.renewPermits())
    this.stopped.on((cause) => {
      stopRenewing()
      this.subscriptions.close(life.status.error)
      this.sharing.close()
      this.masked.close()
      branch.close(cause)
      progress.close(cause)
    })
  }

  /** Call it when the servers' time may have been learnt. */
  renewPermits(): void {
    const renewed = this.permits.renew()
    if (renewed.length > 0) this.branch.upstream.watch([], renewed)
  }
}

/** @internal Opens the mirror, and the identity unless one is given, in the environment's store. It is attached to no server yet. */
export async function openEngine(environment: Environment, options: EngineOptions, given?: Identity): Promise<Engine> {
  const { store } = environment
  const [identity, mirror] = [given ?? (await openIdentity(environment, options)), await Mirror.open(store)]
  const device = await store.getOrPut('device', id<Device>(idBytes.device), () =>
    randomId<Device>(environment.random, idBytes.device),
  )
  return new Engine(environment, identity, device, mirror, await OwnWork.open(store, mirror, identity.id), options)
}
