import { InsufficientError, InvalidArgumentError } from '../base/errors.ts'
import { type Device, idBytes, type Origin } from '../base/ids.ts'
import { bool, type Decoded, decode, encode, id, map, struct, uint, union } from '../wire/codec.ts'
import { origin, wholeNumber } from '../wire/fields.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { describe } from './value.ts'

const device = id<Device>(idBytes.device)
const codec = union({
  increment: { device, amount: uint },
  decrement: { device, amount: uint },
  transfer: { device, amount: uint, to: device, isAnswer: bool },
  /** `amount` is all that the device wants to have been sent in answers, so two requests do not add up. The latest wins. */
  request: { device, amount: uint },
})
export type BoundedOp = Decoded<typeof codec>

const account = struct({ rights: wholeNumber, answered: wholeNumber, asked: wholeNumber, askedAt: wholeNumber })
type Account = Decoded<typeof account>
const saved = map(origin, struct({ seq: uint, accounts: map(device, account) }))

export interface BoundedState {
  /** What each origin has done to each device's account. Neither is ever changed, so copies share them. */
  readonly shares: Map<Origin, { readonly seq: number; readonly accounts: ReadonlyMap<Device, Account> }>
  readonly totals: Map<Device, Account>
}

export interface BoundedCount {
  /** It is never below zero. */
  readonly total: number
  /** Per device, how much it may spend. Those with none are left out. */
  readonly rights: Readonly<Record<string, number>>
  /** Per device, how much it has asked for and not been sent. */
  readonly requests: Readonly<Record<string, number>>
}

const empty: Account = { rights: 0n, answered: 0n, asked: 0n, askedAt: 0n }

/** A counter whose value is divided among devices, each of which spends only its own (Balegas et al., SRDS 2015). */
export const boundedCounterType: DataType<BoundedState, BoundedCount, BoundedOp> = {
  name: 'boundedCounter',
  ...inBinary(codec),
  operations: ['increment', 'decrement', 'transfer', 'request'],
  describe: ({ type, amount }) => ({ name: type, value: amount }),
  create: () => ({ shares: new Map(), totals: new Map() }),
  copy: ({ shares, totals }) => ({ shares: new Map(shares), totals: new Map(totals) }),
  apply({ shares, totals }, op, { origin, seq, time, index }) {
    const accounts = new Map(shares.get(origin)?.accounts)
    const askedAt = op.type === 'request' ? (BigInt(time) << 32n) + BigInt(index) : 0n
    for (const [holder, change] of changesIn(op)) {
      for (const book of [accounts, totals]) post(book, holder, { ...change, askedAt })
    }
    shares.set(origin, { seq, accounts })
  },
  read({ totals }) {
    const table = (amountIn: (account: Account) => bigint): Readonly<Record<string, number>> => {
      const rows = [...totals]
        .map(([holder, own]) => [holder, Number(amountIn(own))] as const)
        .filter(([, amount]) => amount > 0)
      return Object.freeze(Object.fromEntries(rows.sort()))
    }
    // Masking can take away rights that have been spent since.
    const total = Math.max(0, Number([...totals.values()].reduce((sum, { rights }) => sum + rights, 0n)))
    return Object.freeze({
      total,
      rights: table(({ rights }) => rights),
      requests: table(({ asked, answered }) => asked - answered),
    })
  },
  save: ({ shares }) => encode(saved, shares),
  merge({ shares, totals }, encoded, has) {
    for (const [origin, share] of decode(saved, encoded)) {
      if (has(origin, share.seq)) continue
      for (const [holder, { rights, answered }] of shares.get(origin)?.accounts ?? []) {
        post(totals, holder, { rights: -rights, answered: -answered })
      }
      for (const [holder, change] of share.accounts) post(totals, holder, change)
      shares.set(origin, share)
    }
  },
}

function changesIn(op: BoundedOp): [Device, Partial<Account>][] {
  const amount = BigInt(op.amount)
  if (op.type === 'request') return [[op.device, { asked: amount }]]
  if (op.type !== 'transfer') return [[op.device, { rights: op.type === 'increment' ? amount : -amount }]]
  return [
    [op.device, { rights: -amount }],
    [op.to, { rights: amount, answered: op.isAnswer ? amount : 0n }],
  ]
}

function post(
  book: Map<Device, Account>,
  holder: Device,
  { rights = 0n, answered = 0n, asked = 0n, askedAt = 0n }: Partial<Account>,
): void {
  const before = book.get(holder) ?? empty
  const isLatest = askedAt > before.askedAt || (askedAt === before.askedAt && asked > before.asked)
  book.set(holder, {
    rights: before.rights + rights,
    answered: before.answered + answered,
    asked: isLatest ? asked : before.asked,
    askedAt: isLatest ? askedAt : before.askedAt,
  })
}

export function isSpending({ type }: BoundedOp): boolean {
  return type === 'decrement' || type === 'transfer'
}

/** Throws unless each of these operations, in turn, spends only what its device holds. */
export function checkRights({ totals }: BoundedState, ops: readonly BoundedOp[]): void {
  const book = new Map(totals)
  for (const op of ops) {
    const { rights } = book.get(op.device) ?? empty
    if (isSpending(op) && rights < BigInt(op.amount)) {
      throw new InsufficientError(
        `This device holds ${rights > 0n ? rights : 0} of the counter's rights, and needs ${op.amount}. Request more, or have some transferred.`,
      )
    }
    for (const [holder, change] of changesIn(op)) post(book, holder, change)
  }
}

export function boundedIntent(op: BoundedOp): Intent<BoundedState, BoundedOp> {
  if (!Number.isSafeInteger(op.amount) || op.amount < 0) {
    throw new InvalidArgumentError(`An amount is a whole number of 0 or more, not ${describe(op.amount)}.`)
  }
  if (op.type === 'increment') return { op }
  return {
    prepare(state) {
      checkRights(state, [op])
      const { answered } = state.totals.get(op.device) ?? empty
      return op.type === 'request'
        ? { ...op, amount: Math.min(Number(answered) + op.amount, Number.MAX_SAFE_INTEGER) }
        : op
    },
  }
}
