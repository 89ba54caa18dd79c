import type { Emitter } from '../base/async.ts'

/** What a device tells its neighbours of the group that it is in. None of it lets anyone join. */
export interface Notice {
  /** The group's ID. */
  readonly group: string
  readonly name: string
}

/** Anyone nearby can claim anything, so a sighting only says where to try. */
export interface Sighting extends Notice {
  readonly peer: string
  /** Each ends in `/p2p/<peer>`. */
  readonly addresses: readonly string[]
}

/** Finds the members of groups on the local network. */
export interface Discovery {
  /** Fires for each other device's answer, whoever asked. */
  readonly heard: Emitter<Sighting>
  /** Sets what this device answers. With no notice it stays silent. */
  announce(notice: Notice | undefined): void
  ask(): void
  close(): Promise<void>
}
