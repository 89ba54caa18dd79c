import { xchacha20poly1305 } from '@noble/ciphers/chacha.js'
import { sha256 } from '@noble/hashes/sha2.js'

/** SHA-256 and XChaCha20-Poly1305. */
export interface Symmetric {
  digest(pieces: readonly Uint8Array[]): Uint8Array
  /** `decrypt` throws unless the tag is right. */
  cipher(
    key: Uint8Array,
    nonce: Uint8Array,
    associated: Uint8Array,
  ): { encrypt(plain: Uint8Array): Uint8Array; decrypt(sealed: Uint8Array): Uint8Array }
}

export const portable: Symmetric = {
  digest(pieces) {
    const state = sha256.create()
    for (const piece of pieces) state.update(piece)
    return state.digest()
  },
  cipher: xchacha20poly1305,
}

/** Below this, a call into native code costs more than it saves. */
const minNativeBytes = 1024
let native = portable

/** It gives the same bytes as `portable`, so one choice can serve every node and simulation in a process. */
export function adoptNative(symmetric: Symmetric): void {
  native = symmetric
}

export function symmetricFor(bytes: number): Symmetric {
  return bytes < minNativeBytes ? portable : native
}
