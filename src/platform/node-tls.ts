import { createSecureContext } from 'node:tls'
import { InvalidArgumentError, messageOf, quote } from '../base/errors.ts'
import type { TlsOptions } from './environment.ts'

/** Throws unless there is a usable certificate exactly if an address needs one. */
export function checkTls(tls: TlsOptions['tls'], isNeeded: boolean): void {
  if (tls === undefined && isNeeded) {
    throw new InvalidArgumentError(
      'An address ends in /tls/ws, and there is no certificate. Give one with its key, or end the address in /ws.',
    )
  }
  if (tls === undefined) return
  if (!isNeeded)
    throw new InvalidArgumentError(
      'There is a certificate, and no address uses it. Listen on one that ends in /tls/ws.',
    )
  try {
    if (!tls.cert || !tls.key) throw new Error('one of them is missing')
    createSecureContext({ cert: tls.cert, key: tls.key })
  } catch (cause) {
    throw new InvalidArgumentError(
      `The certificate and its key cannot be used: ${quote(messageOf(cause))}. Give a matching pair as PEM text, with no passphrase.`,
      { cause },
    )
  }
}
