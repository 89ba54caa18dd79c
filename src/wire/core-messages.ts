import { limits } from '../base/limits.ts'
import { type Decoded, list, map, optional, struct } from './codec.ts'
import { entry } from './envelope-codec.ts'
import * as field from './fields.ts'

/** A core dials each of its peers to receive that peer's journal. */
export const coreProtocol = '/colony/core/1'

/** The least horizon that the sender will stamp a change with, and the least that it and all its peers will. */
const pledge = struct({ own: field.vector, agreed: field.vector })
export type Pledge = Decoded<typeof pledge>

/** Both sides send this. Only the side that was dialled fills in `entries`. */
export const coreMessage = struct({
  core: field.coreId,
  /** Sent ahead of a journal that is pruned beyond what the dialler holds: the stable vector, and the dots under it. */
  gate: optional(struct({ vector: field.vector, dots: field.dots })),
  entries: list(entry),
  /** All that is left of the journal up to here has been sent. */
  reached: field.vector,
  /** What each core that the sender has heard of holds on its disk, the sender included. */
  vectors: map(field.coreId, field.vector, limits.maxCores),
  pledge,
})

export type CoreMessage = Decoded<typeof coreMessage>
