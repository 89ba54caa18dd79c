import { getOrCreate } from '../base/collections.ts'
import type { KeyEpoch, Origin, Principal } from '../base/ids.ts'
import { at, coversStamp, join, meet, type Stamp, type Vector, type Version, zero } from '../causal/vector.ts'
import type { Entry, Note } from '../wire/envelope.ts'
import type { Change, Level } from './change.ts'
import { dotName, isIn, type Past, type Point } from './history.ts'

interface NotedStamp extends Stamp {
  readonly note: Note | undefined
  /** How many stamps of acts had come with it. */
  readonly count: number
}

/** A change of rights, as an admission list holds it. */
export interface Act extends Pick<Change, 'assignments' | 'invitation' | 'rule' | 'limited'> {
  readonly point: Point
  readonly author: Principal
  readonly origin: Origin
  readonly seq: number
  /** The key that its rule is sealed under. */
  readonly epoch: KeyEpoch
  readonly authority: Act | undefined
  /** All that its author had seen, in any object. It masks nothing of that. */
  readonly saw: Version
  readonly stamps: NotedStamp[]
}

/** A transaction, or a checkpoint, whose author's right is in question. */
export interface Deed {
  readonly author: Principal
  readonly origin: Origin
  readonly seq: number
  /** Whether one of its stamps lies under this vector. */
  readonly isUnder: (cut: Vector) => boolean
}

export function stampedAs(stamps: readonly Stamp[]): Deed['isUnder'] {
  return (cut) => stamps.some((stamp) => coversStamp(cut, stamp))
}

/** Whether an invitation link made it. It can then only raise a right. */
export function isRedemption(act: Act): boolean {
  return act.authority?.invitation !== undefined
}

export function levelIn(act: Act, principal: Principal): Level {
  return act.assignments.get(principal) ?? 'none'
}

/** A bucket's acts, indexed so that no question about one identity looks at the others. It only grows. */
export class Acts {
  /** Those that the creator did not make. No other can be void. */
  readonly delegated: Act[] = []
  /** Those with a sealed rule. */
  readonly ruling: Act[] = []
  /** Those that may take away what another gave. */
  readonly disputed = new Set<Act>()
  /** The identities that some act made an invitation link. */
  readonly links = new Set<Principal>()
  stampCount = 0
  readonly #byDot = new Map<string, Act>()
  readonly #assigning = new Map<Principal, Act[]>()
  readonly #limiting = new Map<Principal, Act[]>()

  get(origin: Origin, seq: number): Act | undefined {
    return this.#byDot.get(dotName(origin, seq))
  }

  principals(): Iterable<Principal> {
    return this.#assigning.keys()
  }

  assigning(principal: Principal): readonly Act[] {
    return this.#assigning.get(principal) ?? []
  }

  limiting(principal: Principal): readonly Act[] {
    return this.#limiting.get(principal) ?? []
  }

  /** Says whether the stamp is new. */
  stamp(act: Act, { core, position, note }: Entry): boolean {
    if (act.stamps.some((stamp) => stamp.core === core)) return false
    // Two checkpoints may each know of one stamp alone.
    if (act.stamps.push({ core, position, note, count: ++this.stampCount }) > 1) this.disputed.add(act)
    return true
  }

  add(act: Act): void {
    this.#byDot.set(dotName(act.origin, act.seq), act)
    if (act.authority) this.delegated.push(act)
    if (act.limited) getOrCreate(this.#limiting, act.limited, () => []).push(act)
    if (act.rule) {
      this.ruling.push(act)
      this.disputed.add(act)
    }
    for (const principal of act.assignments.keys()) {
      if (act.invitation) this.links.add(principal)
      const all = getOrCreate(this.#assigning, principal, () => [])
      if (all.push(act) > 1) this.disputed.add(act).add(all[0] as Act)
    }
  }
}

/** What was known of a bucket's acts at one moment. Later acts and stamps do not show in it. */
export class Knowledge {
  readonly acts: Acts
  readonly known: Past
  readonly #stampCount: number

  constructor(acts: Acts, known: Past) {
    this.acts = acts
    this.known = known
    this.#stampCount = acts.stampCount
  }

  stampsOf({ stamps }: Act): NotedStamp[] {
    return stamps.filter(({ count }) => count <= this.#stampCount)
  }

  /** The act leaves alone whatever has a stamp under this vector. Of several horizons the least counts. */
  cutOf(act: Act): Vector {
    const horizons = this.stampsOf(act).map(({ note }) => note?.horizon ?? zero)
    return horizons.length > 0 ? join(act.saw.base, horizons.reduce(meet)) : act.saw.base
  }

  spares(act: Act, { origin, seq, isUnder }: Deed): boolean {
    return (act.origin === origin && act.seq >= seq) || at(act.saw.dots, origin) >= seq || isUnder(this.cutOf(act))
  }

  sparesAct(act: Act, other: Act): boolean {
    return (
      isIn(act.point.before, other.point) || this.spares(act, { ...other, isUnder: stampedAs(this.stampsOf(other)) })
    )
  }
}
