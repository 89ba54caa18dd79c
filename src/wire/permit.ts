import { type BucketId, idBytes } from '../base/ids.ts'
import { type Decoded, struct, uint } from './codec.ts'
import * as field from './fields.ts'

export const permitTerms = { principal: field.principal, bucket: field.bucketId, expiresMs: uint }
export const permit = struct({ ...permitTerms, signature: field.signature })
export type Permit = Decoded<typeof permit>

/** A permit for this lets its bearer list the signer's buckets, and fetch nothing. */
export const anyBucket = '00'.repeat(idBytes.bucket) as BucketId
