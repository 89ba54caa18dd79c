import { ignore, Pump } from '../base/async.ts'
import { bucketOf, isAdmissionKey, isTraceKey, type ObjectKey, type Principal } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { zero } from '../causal/vector.ts'
import type { Admission } from '../policy/admission.ts'
import type { Branch } from '../tree/branch.ts'
import type { Access } from './access.ts'
import type { Keyring } from './keyring.ts'
import { Lane } from './lane.ts'
import { type Checkpoint, sizeOf } from './objects/checkpoint.ts'
import { Reference } from './objects/references.ts'
import { type Lens, SplitReplica } from './objects/replica.ts'
import type { Outbox } from './outbox.ts'
import type { Snapshot } from './snapshot.ts'
import { traceOf } from './trace.ts'
import type { View } from './view.ts'

interface KeeperParts {
  readonly self: Principal
  readonly branch: Branch
  readonly view: View
  readonly access: Access
  readonly keyring: Keyring
  readonly outbox: Outbox
}

const byAuthor: Lens = { name: 'by author', create: (type) => new SplitReplica(type) }

/** Makes checkpoints of the objects that servers say are due, in the buckets that this identity may keep. */
export class Keeper {
  readonly #parts: KeeperParts
  readonly #due = new Set<ObjectKey>()
  readonly #lane: Lane

  constructor(parts: KeeperParts) {
    this.#parts = parts
    this.#lane = new Lane(parts.self, parts.branch.environment.random)
    // What is not made now is asked for again, and nothing that a writer sends may stop its bucket's owners.
    const rounds = new Pump(() => this.#keep(), ignore)
    parts.branch.intake.due.on((keys) => {
      for (const key of keys) if (this.#due.size < limits.maxDueObjects && this.#mayKeep(key)) this.#due.add(key)
      if (this.#due.size > 0) rounds.request()
    })
  }

  #mayKeep(key: ObjectKey): boolean {
    const { cache, tail } = this.#parts.branch.mirror
    const isOnItsWay = [...tail.touching(key)].some(({ isCheckpoint }) => isCheckpoint)
    return !isAdmissionKey(key) && !isOnItsWay && cache.admission(bucketOf(key))?.can(this.#parts.self, 'keep') === true
  }

  async #keep(): Promise<void> {
    const { branch, view } = this.#parts
    while (this.#due.size > 0) {
      const keys = [...this.#due].slice(0, limits.sharedEnvelopeObjects)
      for (const key of keys) this.#due.delete(key)
      const snapshot = view.snapshot({ base: branch.mirror.base, dots: zero })
      try {
        await this.#keepAll(keys, snapshot)
      } finally {
        view.release(snapshot)
      }
    }
  }

  async #keepAll(keys: readonly ObjectKey[], snapshot: Snapshot): Promise<void> {
    const { branch, outbox } = this.#parts
    let checkpoints = new Map<ObjectKey, Checkpoint>()
    let bytes = 0
    const send = async (): Promise<void> => {
      for (const key of checkpoints.keys()) if (!this.#mayKeep(key)) checkpoints.delete(key)
      if (checkpoints.size === 0) return
      const envelopes = [await outbox.sealCheckpoints(this.#lane, checkpoints, snapshot.base)]
      await branch.mirror.revise(() => ({ envelopes }))
      this.#lane.committed++
    }
    for (const key of keys) {
      const checkpoint = await this.#checkpointOf(key, snapshot).catch(() => undefined)
      const size = checkpoint ? sizeOf(checkpoint) : 0
      if (checkpoint === undefined || size > limits.maxTransactionBytes) continue
      if (bytes > 0 && bytes + size > limits.sharedEnvelopeBytes) {
        await send()
        checkpoints = new Map()
        bytes = 0
      }
      checkpoints.set(key, checkpoint)
      bytes += size
    }
    await send()
  }

  async #checkpointOf(key: ObjectKey, snapshot: Snapshot): Promise<Checkpoint | undefined> {
    const { self, branch, view, access, keyring } = this.#parts
    const admission = branch.mirror.cache.admission(bucketOf(key)) as Admission
    await keyring.learnAll(admission)
    const type = keyring.typeOf(key, admission)
    const reference = isTraceKey(key)
      ? traceOf(admission.bucket)
      : type && new Reference(type, '', () => ({ key, lens: byAuthor }))
    // Readers take a checkpoint to know of the changes under its base, and of no others.
    const isSettled = (): boolean => admission.standing.isSettledAt(snapshot.base)
    if (reference === undefined || !this.#mayKeep(key) || !isSettled()) return undefined
    await access.object(reference, { timeoutMs: timing.waitMs, isOnce: true }, snapshot)
    const checkpoint = view.peek(reference, snapshot)?.save(self)
    snapshot.kept.delete(reference.slot)
    return isSettled() ? checkpoint : undefined
  }
}
