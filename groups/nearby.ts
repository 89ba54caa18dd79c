import { InvalidArgumentError } from '../src/base/errors.ts'
import { limits, timing } from '../src/base/limits.ts'
import { engineOf } from '../src/edge/hosts.ts'
import { limitOf, type WaitOptions } from '../src/edge/options.ts'
import { pause } from '../src/net/dialing.ts'
import type { Sighting } from '../src/net/discovery.ts'
import type { Host } from './joining.ts'

/** What devices on the local network say of a group. Nothing proves it, and joining still needs the invite. */
export interface NearbyGroup {
  readonly id: string
  readonly name: string
  /** How many other devices answered for it. */
  readonly members: number
}

/** Lists the groups on the local network that answer within `timeoutMs`, which is 1,000 by default. */
export async function findGroups(host: Host, options: WaitOptions = {}): Promise<NearbyGroup[]> {
  const { discovery, clock } = (await engineOf(host)).branch.environment
  const { timeoutMs = 0, signal = new AbortController().signal } = limitOf({ timeoutMs: timing.findMs, ...options })
  if (discovery === undefined) {
    throw new InvalidArgumentError('Discovery is off. Pass discover: true to createNode or startBorder.')
  }
  const sightings = new Map<string, Sighting>()
  const stopListening = discovery.heard.on((sighting) => {
    if (sightings.size < limits.maxSightings) sightings.set(sighting.peer, sighting)
  })
  // A question or its answer may be lost.
  for (let round = 0; round < 2 && !signal.aborted; round++) {
    discovery.ask()
    await pause(clock, timeoutMs / 2, signal)
  }
  stopListening()
  signal.throwIfAborted()
  const groups = new Map<string, NearbyGroup>()
  for (const { group: id, name } of sightings.values()) {
    groups.set(id, { id, name, members: (groups.get(id)?.members ?? 0) + 1 })
  }
  return [...groups.values()]
}
