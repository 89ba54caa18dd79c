/** The private half of an identity. */
export interface PrivateKeys {
  /** 64 bytes: the Ed25519 public key, then the X25519 public key. */
  readonly publicKeys: Uint8Array
  /** A 64-byte Ed25519 signature. */
  sign(message: Uint8Array): Uint8Array
  /** Opens what `Suite.wrap` made for these keys with the same `context`. Anything else gives undefined. */
  unwrap(wrapped: Uint8Array, context: Uint8Array): Promise<Uint8Array | undefined>
}

/** The public-key operations, which each platform takes from its fastest library. */
export interface Suite {
  /** Derives both key pairs from a 32-byte seed, the same on every platform. */
  derive(seed: Uint8Array): Promise<PrivateKeys>
  /** False for a wrong signature and for unusable keys alike. */
  verify(publicKeys: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean
  /** Only where it is much faster than `verify`. True is as good as from that, and false says nothing. */
  verifyAhead?(publicKeys: Uint8Array, message: Uint8Array, signature: Uint8Array): Promise<boolean>
  /** Seals `secret` with HPKE. Gives undefined if `publicKeys` is not a usable key. */
  wrap(publicKeys: Uint8Array, secret: Uint8Array, context: Uint8Array): Promise<Uint8Array | undefined>
}
