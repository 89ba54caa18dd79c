import type { Bucket, TextReference } from 'colony-edge'

/** Other content would be a second copy in every workspace that has this one, so it must never change. */
export const welcome = 'These notes are shared with the whole workspace, and work offline too.\n\n'

export function notesOf(bucket: Bucket): TextReference {
  return bucket.text('notes')
}
