import type { Bucket, ColonyNode } from 'colony-edge'
import type { Group } from 'colony-edge/groups'
import type { DemoConfig } from '../../config.ts'

/** What each view of an open workspace is given. */
export interface Place {
  readonly config: DemoConfig
  readonly node: ColonyNode
  /** The workspace's bucket. */
  readonly bucket: Bucket
  /** The workspace's peer group, while this device is in it. */
  readonly group: Group | undefined
  readonly canWrite: boolean
  /** Whether the user has cut this device off from the servers and from the group. */
  readonly isOffline: boolean
  /** The name of the member with this identity. */
  nameOf(id: string): string
  setOffline(isOffline: boolean): Promise<void>
  joinGroup(): Promise<void>
  leaveGroup(): Promise<void>
  /** Moves this device, with its group if it is in one, to the server with this name. */
  migrate(server: string): Promise<void>
}
