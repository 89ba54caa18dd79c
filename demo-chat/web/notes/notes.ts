import type { Bucket, TextReference } from 'colony-edge'

/** Other content would be a second copy in every workspace that has this one, so it must never change. */
export const welcome = 'Everyone in this workspace can write here, online or not.\n\n'

export function notesOf(bucket: Bucket): TextReference {
  return bucket.text('notes')
}
