import { equalBytes } from '@noble/ciphers/utils.js'
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js'
import type { Clock } from '../base/clock.ts'
import { MalformedError } from '../base/errors.ts'
import type { Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Suite } from '../crypto/suite.ts'
import type { Envelope } from '../wire/envelope.ts'
import { signedDigest } from '../wire/envelope-codec.ts'

/** Signs and checks digests. It remembers the latest, since an envelope often comes by more than one way. */
export class Verifier {
  readonly #suite: Suite
  readonly #known = new Map<string, Uint8Array>()
  readonly #genuine = new WeakSet<Envelope>()

  constructor(suite: Suite) {
    this.#suite = suite
  }

  sign(identity: Identity, digest: Uint8Array): Uint8Array {
    const signature = identity.keys.sign(digest)
    this.#remember(bytesToHex(digest), signature)
    return signature
  }

  /** The digest must cover the signer. */
  isSigned(signer: Principal, digest: Uint8Array, signature: Uint8Array): boolean {
    const name = bytesToHex(digest)
    const known = this.#known.get(name)
    if (known && equalBytes(known, signature)) return true
    if (!this.#suite.verify(hexToBytes(signer), digest, signature)) return false
    this.#remember(name, signature)
    return true
  }

  isGenuine(envelope: Envelope): boolean {
    return this.#genuine.has(envelope) || this.isSigned(envelope.author, signedDigest(envelope), envelope.signature)
  }

  /** Runs `use`, at once unless the suite can first make the checks of the message's envelopes cheap. */
  ahead(message: object, use: () => void | Promise<void>): void | Promise<void> {
    const { verifyAhead } = this.#suite
    const envelopes = verifyAhead ? [...envelopesIn(message)] : []
    if (verifyAhead === undefined || envelopes.length === 0) return use()
    const checks = envelopes.map(async (one) => {
      if (await verifyAhead(hexToBytes(one.author), signedDigest(one), one.signature)) this.#genuine.add(one)
    })
    return Promise.all(checks).then(use)
  }

  check(envelopes: readonly Envelope[]): void {
    if (!envelopes.every((envelope) => this.isGenuine(envelope))) {
      throw new MalformedError('an envelope does not match its signature')
    }
  }

  #remember(name: string, signature: Uint8Array): void {
    // A copy, or the whole frame that it came in would be kept.
    this.#known.set(name, signature.slice())
    for (const oldest of this.#known.keys()) {
      if (this.#known.size <= limits.verifiedEnvelopes) break
      this.#known.delete(oldest)
    }
  }
}

/** Of a decoded message, whose depth its codec bounds. */
function* envelopesIn(value: unknown): Generator<Envelope> {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array || value instanceof Map) return
  if ('sections' in value) yield value as Envelope
  else for (const inner of Object.values(value)) yield* envelopesIn(inner)
}

/** One frame can hold a minute's worth of signatures, and other links must not wait for that. */
export async function inTurns<T>(
  clock: Clock,
  signed: readonly T[],
  check: (some: readonly T[]) => void,
): Promise<void> {
  for (let start = 0; start < signed.length; start += limits.signaturesPerTurn) {
    if (start > 0) await new Promise<void>((resolve) => clock.after(0, resolve))
    check(signed.slice(start, start + limits.signaturesPerTurn))
  }
}
