import type { Bucket, RegisterReference, SetReference } from 'colony-edge'

/** What one user tells another in order to be invited or befriended. None of it is secret. */
export interface Contact {
  /** The identity of the user's node. */
  readonly id: string
  readonly name: string
  readonly profileBucket: string
}

export interface Profile {
  readonly name: string
  readonly privateBucket: string
}

export function profileIn(bucket: Bucket): RegisterReference<Profile> {
  return bucket.register('profile')
}

/** The IDs of the workspaces that the profile's user is in. */
export function workspacesIn(bucket: Bucket): SetReference<string> {
  return bucket.set('workspaces')
}
