import { hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { InvalidArgumentError } from '../base/errors.ts'
import type { Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { hash } from '../crypto/hash.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Credential } from '../wire/tree-messages.ts'

export interface TokenOptions {
  /**
   * What to show servers that `authenticate`. A string is shown only to those given to `connect` or `migrate`.
   * A function is asked before each link, with the server's address.
   */
  readonly token?: string | ((server: string) => string | undefined | Promise<string | undefined>)
}

/** @internal It names both ends of the link, so it is of no use on another. */
export function credentialDigest(principal: Principal, client: string, server: string): Uint8Array {
  return hash('client', hexToBytes(principal), utf8ToBytes(JSON.stringify([client, server])))
}

/** @internal How a node or a border introduces itself to servers. */
export class Credentials {
  readonly #identity: Identity
  readonly #peer: string
  readonly #token: TokenOptions['token']

  constructor(identity: Identity, peer: string, { token }: TokenOptions) {
    this.#identity = identity
    this.#peer = peer
    this.#token = typeof token === 'function' ? token : checkToken(token)
  }

  /** Any member can send a group to a server of its own, which is why `isNamed` matters. */
  async tokenFor(address: string, isNamed: boolean): Promise<string | undefined> {
    if (typeof this.#token === 'function') return checkToken(await this.#token(address))
    return isNamed ? this.#token : undefined
  }

  for(server: string, token: string | undefined): Credential {
    const { id: principal, keys } = this.#identity
    return { principal, token, signature: keys.sign(credentialDigest(principal, this.#peer, server)) }
  }
}

function checkToken(token: unknown): string | undefined {
  if (token === undefined || (typeof token === 'string' && utf8ToBytes(token).length <= limits.maxTokenBytes))
    return token
  throw new InvalidArgumentError(
    `token must be a string of up to ${limits.maxTokenBytes} bytes, or a function that gives one.`,
  )
}
