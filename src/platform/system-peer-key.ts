import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import type { Store } from '../store/store.ts'
import { fixed } from '../wire/codec.ts'
import { systemRandom } from './system-random.ts'

const seedBytes = 32

/** The libp2p key is kept in the store, so that addresses given out outlive a restart. */
export async function peerKeyIn(store: Store): Promise<PrivateKey> {
  const seed = await store.getOrPut('host/key', fixed(seedBytes), () => systemRandom(seedBytes))
  return generateKeyPairFromSeed('Ed25519', seed)
}
