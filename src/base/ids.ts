import { bytesToHex } from '@noble/hashes/utils.js'
import type { Random } from './clock.ts'

/** Identifiers are lower-case hexadecimal in memory and raw bytes on the wire. */
export type Id<Kind extends string> = string & { readonly idKind: Kind }

/** The public half of an identity: its signing key, then its key-agreement key. */
export type Principal = Id<'principal'>
/** One sequence of transactions from one run of one node. */
export type Origin = Id<'origin'>
export type CoreId = Id<'core'>
export type BucketId = Id<'bucket'>
/** The keyed hash of an object's type and name. */
export type ObjectId = Id<'object'>
/** The hash of one of a bucket's keys. */
export type KeyEpoch = Id<'keyEpoch'>
/** One node's store. Two devices can share an identity, and must not share what they may spend. */
export type Device = Id<'device'>
/** A bucket's ID followed by an object's. */
export type ObjectKey = Id<'objectKey'>

export const idBytes = {
  principal: 64,
  origin: 16,
  core: 6,
  bucket: 16,
  object: 16,
  keyEpoch: 16,
  device: 16,
  page: 11,
} as const

/** The one object of each bucket that servers can read. No keyed hash will ever equal it. */
export const admissionObject = '00'.repeat(idBytes.object) as ObjectId

/** Every write in a strict bucket has an empty part for this object, so that each reader is sent every header. */
export const traceObject = '1'.padStart(2 * idBytes.object, '0') as ObjectId

export function isDataObject(object: ObjectId): boolean {
  return object !== admissionObject && object !== traceObject
}

export function objectKey(bucket: BucketId, object: ObjectId): ObjectKey {
  return (bucket + object) as ObjectKey
}

export function admissionKey(bucket: BucketId): ObjectKey {
  return objectKey(bucket, admissionObject)
}

export function traceKey(bucket: BucketId): ObjectKey {
  return objectKey(bucket, traceObject)
}

export function bucketOf(key: ObjectKey): BucketId {
  return key.slice(0, idBytes.bucket * 2) as BucketId
}

export function objectOf(key: ObjectKey): ObjectId {
  return key.slice(idBytes.bucket * 2) as ObjectId
}

export function isAdmissionKey(key: ObjectKey): boolean {
  return key.endsWith(admissionObject)
}

export function isTraceKey(key: ObjectKey): boolean {
  return key.endsWith(traceObject)
}

export function isId<Kind extends keyof typeof idBytes>(kind: Kind, text: unknown): text is Id<Kind> {
  return typeof text === 'string' && text.length === idBytes[kind] * 2 && /^[0-9a-f]*$/.test(text)
}

export function randomId<T extends Id<string>>(random: Random, bytes: number): T {
  return bytesToHex(random(bytes)) as T
}
