import { equalBytes } from '@noble/ciphers/utils.js'
import { scryptAsync } from '@noble/hashes/scrypt.js'
import { InvalidArgumentError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { BucketKey, secretBytes } from '../crypto/bucket-key.ts'
import { type Identity, identityFrom, seedBytes } from '../crypto/identity.ts'
import type { Environment } from '../platform/environment.ts'
import type { Store } from '../store/store.ts'
import { bytes, fixed, struct } from '../wire/codec.ts'
import { Token } from '../wire/token.ts'

export interface IdentityOptions {
  /** What `exportIdentity` gave on another device, with its passphrase. The store must be new, or have that identity. */
  readonly identity?: { readonly exported: string; readonly passphrase: string }
}

const seedKey = 'identity'
const seedCodec = fixed(seedBytes)
const saltBytes = 16
/** OWASP's advice for scrypt, which takes 128 MiB. The token's prefix stands for these. */
const cost = { N: 2 ** 17, r: 8, p: 1, dkLen: secretBytes }

const identityToken = new Token(
  'colony-identity-1.',
  struct({ salt: fixed(saltBytes), sealed: bytes }),
  () => 'That is not an exported identity. Pass the whole of what node.exportIdentity() resolved to.',
)

/** @internal The store's identity, which is made or imported first if it has none. */
export async function openIdentity(environment: Environment, { identity }: IdentityOptions = {}): Promise<Identity> {
  const { random, suite } = environment
  const imported = identity === undefined ? undefined : await importSeed(identity)
  const seed = await storeOf(environment).getOrPut(seedKey, seedCodec, () => imported ?? random(seedBytes))
  if (imported === undefined || equalBytes(imported, seed)) return identityFrom(suite, seed)
  throw new InvalidArgumentError('This dir belongs to another identity. Give the imported one a new dir.')
}

/** @internal */
export async function exportIdentity(environment: Environment, passphrase: unknown): Promise<string> {
  const { random } = environment
  const salt = random(saltBytes)
  const key = await keyFrom(passphrase, salt)
  const seed = (await storeOf(environment).get(seedKey, seedCodec)) as Uint8Array
  return identityToken.format({ salt, sealed: key.seal(seed, seedKey, random) })
}

function storeOf({ store, siblings }: Environment): Store {
  return siblings?.identityStore ?? store
}

async function importSeed(identity: IdentityOptions['identity']): Promise<Uint8Array> {
  const { salt, sealed } = identityToken.parse(identity?.exported)
  const seed = (await keyFrom(identity?.passphrase, salt)).open(sealed, seedKey)
  if (seed?.length === seedBytes) return seed
  throw new InvalidArgumentError('The passphrase is wrong, or the exported identity is damaged. Check both.')
}

/** Keyboards spell the same letters in different ways, so the passphrase is normalised. */
async function keyFrom(passphrase: unknown, salt: Uint8Array): Promise<BucketKey> {
  const text = typeof passphrase === 'string' ? passphrase.normalize('NFKC') : ''
  if (text.length >= limits.minPassphraseChars) return new BucketKey(await scryptAsync(text, salt, cost))
  throw new InvalidArgumentError(
    `A passphrase is a string of at least ${limits.minPassphraseChars} characters. Give a longer one.`,
  )
}
