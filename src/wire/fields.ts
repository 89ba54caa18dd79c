import {
  type BucketId,
  type CoreId,
  idBytes,
  type KeyEpoch,
  type ObjectId,
  type ObjectKey,
  type Origin,
  type Principal,
} from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { Dots, Vector, Version } from '../causal/vector.ts'
import { type Codec, checked, convert, fixed, id, list, map, string, struct, uint } from './codec.ts'

export const principal = id<Principal>(idBytes.principal)
export const origin = id<Origin>(idBytes.origin)
export const coreId = id<CoreId>(idBytes.core)
export const bucketId = id<BucketId>(idBytes.bucket)
export const objectId = id<ObjectId>(idBytes.object)
export const objectKey = id<ObjectKey>(idBytes.bucket + idBytes.object)
export const keyEpoch = id<KeyEpoch>(idBytes.keyEpoch)
export const signature = fixed(64)

export const vector: Codec<Vector> = map(coreId, uint, limits.maxCores)
export const dots: Codec<Dots> = map(origin, uint)

export const version: Codec<Version> = struct({ base: vector, dots })

const decimal = checked(string, (text) => /^-?\d{1,40}$/.test(text), 'a sum is not a whole number')
export const wholeNumber: Codec<bigint> = convert(decimal, BigInt, String)

export const shortText = checked(string, (text) => text.length <= limits.maxNameChars, 'a string is too long')
export const addresses = list(shortText, limits.maxAddresses)
