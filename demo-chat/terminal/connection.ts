import { ClosedError } from 'colony-edge'
import type { ServerEntry } from '../config.ts'
import type { Print } from '../host/terminal.ts'
import { Attendance } from '../model/attendance.ts'
import type { Workspace } from '../model/workspace.ts'
import { type GroupState, WorkspaceGroup } from '../model/workspace-group.ts'
import { reportMs, reportOf, reportTopic, serverAt } from '../web/network/reports.ts'

const phaseWords: Readonly<Record<GroupState['phase'], string>> = {
  out: 'Not in the peer group',
  joining: 'Looking for the peer group',
  in: 'In the peer group',
  stranded: 'In the peer group, which has no majority',
}

/** This device's way to the servers and to the workspace's peer group. It says when that changes. */
export class Connection {
  readonly #workspace: Workspace
  readonly #servers: readonly ServerEntry[]
  readonly #print: Print
  readonly #group: WorkspaceGroup
  readonly #attendance: Attendance
  readonly #timer = setInterval(() => this.#tick(), reportMs)
  #isOffline = false
  #told: string | undefined

  constructor(workspace: Workspace, servers: readonly ServerEntry[], print: Print) {
    this.#workspace = workspace
    this.#servers = servers
    this.#print = print
    this.#group = new WorkspaceGroup(workspace)
    this.#attendance = new Attendance(workspace, this.#group)
  }

  get isOffline(): boolean {
    return this.#isOffline
  }

  /** The name of the server that this device reaches, by itself or through its group. */
  get server(): string | undefined {
    const address = this.#workspace.node.status.server ?? this.#group.current().group?.status.server
    return serverAt(this.#servers, address)
  }

  /** Only the group tells who is here, so outside it nobody can be called absent. */
  async who(): Promise<string[]> {
    const { self } = this.#workspace
    const here = this.#attendance.current()
    const members = (await this.#workspace.members()).filter(({ id, role }) => role !== undefined && id !== self.id)
    const rest = members.filter(({ id }) => !here.some((one) => one.id === id)).map(({ name }) => name)
    const list = (label: string, names: string[]): string[] =>
      names.length > 0 ? [`${label}: ${names.join(', ')}`] : []
    if (this.#group.current().group === undefined) {
      return ['Outside the peer group, there is no telling who is here.', ...list('Other members', rest)]
    }
    const names = [`${self.name} (you)`, ...here.map(({ name }) => name)]
    return [...list('Here', names), ...list('Not heard in the peer group', rest)]
  }

  async setOffline(isOffline: boolean): Promise<void> {
    const { node } = this.#workspace
    if (isOffline) {
      await this.#group.leave()
      await node.disconnect()
    } else {
      await node.migrate(this.#servers.map(({ address }) => address))
      this.#group.join()
    }
    this.#isOffline = isOffline
    this.#tell(this.#summary())
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    this.#attendance.close()
    await this.#group.close()
  }

  #summary(): string {
    if (this.#isOffline) return 'Offline. What you write stays on this device until /online.'
    const { server } = this
    return `${phaseWords[this.#group.current().phase]}. ${server ? `Linked to ${server}` : 'No server is in reach'}.`
  }

  #tell(summary: string): void {
    this.#told = summary
    this.#print(`* ${summary}`)
  }

  #tick(): void {
    if (this.#summary() !== this.#told) this.#tell(this.#summary())
    const { node, bucket } = this.#workspace
    const { group } = this.#group.current()
    try {
      group?.presence(bucket, reportTopic).set(reportOf(this.#servers, node, group))
    } catch (error) {
      if (!(error instanceof ClosedError)) throw error
    }
  }
}
