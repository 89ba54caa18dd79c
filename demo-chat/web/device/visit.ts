import { Attendance } from '../../model/attendance.ts'
import { runBots } from '../../model/bot.ts'
import { Observable } from '../../model/observable.ts'
import type { Workspace } from '../../model/workspace.ts'
import { WorkspaceGroup } from '../../model/workspace-group.ts'
import { gameOf } from '../game/board.ts'
import { notesOf } from '../notes/notes.ts'
import { addressesIn, type Device } from './device.ts'

/** What runs while a workspace is open in this tab. Its state is whether the user has gone offline. */
export class Visit extends Observable<boolean> {
  readonly device: Device
  readonly workspace: Workspace
  readonly peers: WorkspaceGroup
  readonly attendance: Attendance
  /** What has been typed and not sent, one per channel. */
  readonly drafts = new Map<string, string>()
  readonly #stops: readonly (() => unknown)[]

  constructor(device: Device, workspace: Workspace) {
    super(device.isOffline.get() === true)
    this.device = device
    this.workspace = workspace
    this.peers = new WorkspaceGroup(workspace)
    if (this.current()) void this.peers.leave()
    this.attendance = new Attendance(workspace, this.peers)
    const { node, bucket } = workspace
    const ignore = (): void => {}
    this.#stops = [
      // A bot fails only for lack of the right to write, which the page shows anyway.
      runBots(workspace, ignore),
      // Fetched now, the other views work even if they are first opened with no server.
      node.subscribe(notesOf(bucket).length, ignore, { onError: ignore }),
      node.subscribe(gameOf(bucket), ignore, { onError: ignore }),
      () => this.attendance.close(),
      () => this.peers.close(),
    ]
  }

  async setOffline(isOffline: boolean): Promise<void> {
    const { node, config } = this.device
    if (isOffline) {
      await this.peers.leave()
      await node.disconnect()
    }
    this.device.isOffline.set(isOffline)
    this.publish(isOffline)
    if (isOffline) return
    this.peers.join()
    await node.migrate(addressesIn(config))
  }

  async migrate(name: string): Promise<void> {
    const { node, config } = this.device
    const server = config.servers.find((one) => one.name === name)
    if (server === undefined) throw new Error(`There is no server called ${name}.`)
    if (this.current()) throw new Error('You are offline. Go online first.')
    const { phase, group } = this.peers.current()
    if (group && phase === 'in') return group.migrate([server.address])
    return node.migrate([...new Set([server.address, ...addressesIn(config)])])
  }

  async joinGroup(): Promise<void> {
    if (this.current()) throw new Error('You are offline. Go online first.')
    this.peers.join()
  }

  close(): void {
    for (const stop of this.#stops) stop()
  }
}
