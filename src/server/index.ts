import type { HostOptions, MemberOptions } from '../platform/environment.ts'
import { openEnvironment } from '../platform/node.ts'
import { type Border, openBorder } from './border.ts'
import { type Core, openCore } from './core.ts'

export type { Border, BorderStatus } from './border.ts'
export type { Core, CoreStatus } from './core.ts'
export type { PeerStatus } from './replication.ts'

export interface CoreOptions extends HostOptions {
  /** How many cores must hold a transaction before other devices see it. The default is 1. */
  readonly k?: number
}

export interface BorderOptions extends MemberOptions {
  /** The addresses of the servers to hang under, in order of preference. */
  readonly connect?: readonly string[]
}

/** A server that nobody can reach is of no use, and one that anybody can reach must be asked for. */
const loopback = ['/ip4/127.0.0.1/tcp/0']

export async function startCore(options: CoreOptions = {}): Promise<Core> {
  return openCore(await openEnvironment({ ...options, listen: options.listen ?? loopback }, 'core'), options)
}

export async function startBorder(options: BorderOptions = {}): Promise<Border> {
  return openBorder(await openEnvironment({ ...options, listen: options.listen ?? loopback }, 'border'), options)
}
