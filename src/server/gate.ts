import { equalBytes } from '@noble/ciphers/utils.js'
import { utf8ToBytes } from '@noble/hashes/utils.js'
import { abortable, withDeadline } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { getOrCreate } from '../base/collections.ts'
import { AccessDeniedError, InvalidArgumentError, LimitError, quote, UnavailableError } from '../base/errors.ts'
import type { Principal } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { hash } from '../crypto/hash.ts'
import type { Environment } from '../platform/environment.ts'
import { credentialDigest } from '../policy/credentials.ts'
import type { Verifier } from '../policy/verifier.ts'
import type { Credential } from '../wire/tree-messages.ts'

/** What one identity may use of a server. A border or a sync point counts for all that it passes on. */
export interface Quota {
  /** How much it may upload. Beyond that its work waits on its device, and reading goes on. */
  readonly bytesPerHour?: number
  /** How many links it may have at once. */
  readonly links?: number
}

/** A node or a border that wants a link. It has proved its `id`. */
export interface Applicant {
  readonly id: string
  readonly token: string | undefined
}

export interface GateOptions {
  /** The token that clients must show, or a function that admits one with `true` or with a quota of its own. */
  readonly authenticate?: string | ((client: Applicant) => boolean | Quota | Promise<boolean | Quota>)
  /** The quota of each identity. By default there is none. */
  readonly quota?: Quota
}

/** @internal One client's admission, for as long as its link lasts. */
export interface Pass {
  /** Charges an upload and returns 0, or returns how long the client must wait. */
  spend(bytes: number): number
  release(): void
}

interface Use {
  open: number
  /** When all that it has spent will have been paid back, by the monotonic clock. */
  clearAtMs: number
}

/** Whoever calls a listener makes it send, so what is relayed must not be able to hold up its uploads. */
type Account = Readonly<Record<'links' | 'relayed', Use>>

const hourMs = 3_600_000
const freePass: Pass = { spend: () => 0, release: () => {} }

/** @internal Decides who gets a link to a server, and how much they may upload. */
export class Gate {
  readonly isOpen: boolean
  readonly #options: GateOptions
  readonly #clock: Clock
  readonly #peer: string
  readonly #accounts = new Map<Principal, Account>()

  constructor({ clock, network }: Environment, { authenticate, quota }: GateOptions) {
    if (
      authenticate !== undefined &&
      typeof authenticate !== 'function' &&
      (typeof authenticate !== 'string' || !authenticate)
    ) {
      throw new InvalidArgumentError('authenticate must be a token that is not empty, or a function of { id, token }.')
    }
    this.isOpen = authenticate === undefined && quota === undefined
    this.#options = { authenticate, quota: quota === undefined ? undefined : checkQuota(quota) }
    this.#clock = clock
    this.#peer = network.peer
  }

  async admit(
    credential: Credential | undefined,
    peer: string,
    verifier: Verifier,
    kind: keyof Account = 'links',
  ): Promise<Pass> {
    if (this.isOpen) return freePass
    if (
      !credential ||
      !verifier.isSigned(
        credential.principal,
        credentialDigest(credential.principal, peer, this.#peer),
        credential.signature,
      )
    ) {
      throw new AccessDeniedError('the client has not proved its identity')
    }
    const { links = Infinity, bytesPerHour = Infinity } = await this.#quotaOf({
      id: credential.principal,
      token: credential.token,
    })
    const use = this.#accountOf(credential.principal)[kind]
    const most = kind === 'links' ? links : links * limits.relayedPerLink
    if (use.open >= most) throw new LimitError(`this identity has its quota of ${most} links here`)
    use.open++
    const spend = (bytes: number): number => {
      const nowMs = this.#clock.elapsed()
      // An hour's worth may be spent at once, and the last upload may overdraw it, so any envelope gets through.
      const waitMs = use.clearAtMs - nowMs - hourMs
      if (waitMs > 0) return Math.ceil(waitMs)
      use.clearAtMs = Math.max(use.clearAtMs, nowMs) + (bytes / bytesPerHour) * hourMs
      return 0
    }
    return { spend, release: () => void use.open-- }
  }

  async #quotaOf(client: Applicant): Promise<Quota> {
    const { authenticate, quota } = this.#options
    const failed = (): Error => new UnavailableError('this server could not check the client')
    const ask = async (): Promise<boolean | Quota> => {
      if (typeof authenticate !== 'function')
        return authenticate === undefined || isSame(authenticate, client.token ?? '')
      const verdict = await authenticate(client)
      return typeof verdict === 'object' && verdict !== null ? checkQuota(verdict) : verdict === true
    }
    // What the operator's function throws is not for a stranger to read.
    const verdict = await withDeadline(this.#clock, { timeoutMs: timing.dialMs }, failed, (signal) =>
      abortable(ask(), signal),
    ).catch(() => Promise.reject(failed()))
    if (verdict === false) throw new AccessDeniedError('this server does not admit the client. Check its token')
    return { ...quota, ...(verdict === true ? {} : verdict) }
  }

  #accountOf(principal: Principal): Account {
    if (this.#accounts.size >= limits.maxAccounts && !this.#accounts.has(principal)) {
      const nowMs = this.#clock.elapsed()
      const isSettled = ({ open, clearAtMs }: Use): boolean => open === 0 && clearAtMs <= nowMs
      for (const [id, account] of this.#accounts) if (Object.values(account).every(isSettled)) this.#accounts.delete(id)
      if (this.#accounts.size >= limits.maxAccounts)
        throw new LimitError('this server has all the clients that it can count')
    }
    const unused = (): Use => ({ open: 0, clearAtMs: 0 })
    return getOrCreate(this.#accounts, principal, () => ({ links: unused(), relayed: unused() }))
  }
}

/** Hashed first, so that the time taken tells neither the token's length nor its start. */
function isSame(token: string, shown: string): boolean {
  return equalBytes(hash('token', utf8ToBytes(token)), hash('token', utf8ToBytes(shown)))
}

function checkQuota(quota: unknown): Quota {
  const entries = typeof quota === 'object' && quota !== null ? Object.entries(quota) : undefined
  const isValid = ([name, value]: [string, unknown]): boolean =>
    ['bytesPerHour', 'links'].includes(name) && typeof value === 'number' && value >= 1
  if (entries?.every(isValid)) return Object.fromEntries(entries)
  throw new InvalidArgumentError(
    `quota is ${quote(JSON.stringify(quota))}. Give { bytesPerHour, links }, each a number of 1 or more, or left out.`,
  )
}
