import type { DatabaseOptions, HostOptions, MemberOptions, TlsOptions } from '../platform/environment.ts'
import { openEnvironment } from '../platform/node.ts'
import { type Border, openBorder } from './border.ts'
import type { BorderChoices } from './border-source.ts'
import { type Core, type CoreChoices, openCore } from './core.ts'

export type { Border, BorderStatus } from './border.ts'
export type { Core, CoreStatus } from './core.ts'
export type { Applicant, Quota } from './gate.ts'
export type { PeerStatus } from './peers.ts'
export type { Caller, Procedure } from './procedures.ts'
export type { PruningStatus } from './upkeep.ts'

export interface CoreOptions extends HostOptions, DatabaseOptions, TlsOptions, CoreChoices {}

export interface BorderOptions extends MemberOptions, TlsOptions, BorderChoices {}

/** A server that nobody can reach is of no use, and one that anybody can reach must be asked for. */
const loopback = ['/ip4/127.0.0.1/tcp/0']

export async function startCore(options: CoreOptions = {}): Promise<Core> {
  return openCore(await openEnvironment({ ...options, listen: options.listen ?? loopback }, 'core'), options)
}

export async function startBorder(options: BorderOptions = {}): Promise<Border> {
  return openBorder(await openEnvironment({ ...options, listen: options.listen ?? loopback }, 'border'), options)
}
