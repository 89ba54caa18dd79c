import type { Graph } from './graph.ts'
import { type Counts, type Event, type Of, only, type Violation } from './history.ts'

const namedErrors = new Set([
  'UnavailableError',
  'AccessDeniedError',
  'ClosedError',
  'StorageError',
  'ConflictError',
  'NoMajorityError',
  'UnknownOutcomeError',
])

interface Device {
  /** Per object, the base before its last read. */
  readonly cached: Map<number, string>
  /** Per call, what was cached when it began. */
  readonly cachedAt: Map<string, ReadonlyMap<number, string>>
  hasJoined: boolean
  hasDiskFault: boolean
}

/** Every call ends, fails only with a named error, and does not fail at all for want of what its node caches. */
export function* checkAvailability(history: readonly Event[], graph: Graph): Generator<Violation> {
  const revoked = new Set(graph.transactions.map(({ begin }) => begin?.revokes))
  const changes = graph.transactions.flatMap(({ begin }) =>
    begin?.rights ? { ...begin.rights, atMs: begin.atMs } : [],
  )
  const evicting = new Set(only(history, 'smallCache').map(({ node }) => node))
  const devices = new Map<string, Device>()
  for (const event of history) {
    const blank: Device = { cached: new Map(), cachedAt: new Map(), hasJoined: false, hasDiskFault: false }
    const device = devices.get(event.node) ?? blank
    devices.set(event.node, device)
    if (event.type === 'begin') device.cachedAt.set(event.id, new Map(device.cached))
    if (
      event.type === 'read' &&
      event.count !== undefined &&
      !evicting.has(event.node) &&
      !graph.calls.get(event.id)?.begin?.isRemote
    )
      device.cached.set(event.object, spell(graph.calls.get(event.id)?.begin?.base ?? {}))
    if (event.type === 'join') device.hasJoined = true
    if (event.type === 'diskFault' || event.type === 'stop') device.hasDiskFault = event.type === 'diskFault'
    if (event.type !== 'end' || event.error === undefined) continue
    const begin = graph.calls.get(event.id)?.begin
    const failure = `${event.id} on ${event.node} failed with ${event.error}`
    const ids = [event.id]
    // A change of rights can spoil a checkpoint, whose object must then be fetched again.
    const explains = ({ of, writer, atMs }: (typeof changes)[number]): boolean =>
      atMs <= event.atMs &&
      (event.error === 'UnavailableError' || (event.error === 'AccessDeniedError' && [of, writer].includes(event.node)))
    if (!namedErrors.has(event.error)) yield { guarantee: 'Availability', message: failure, ids }
    else if (begin && !revoked.has(event.node) && !changes.some(explains) && !isExcused(device, begin, event)) {
      yield { guarantee: 'Availability', message: `${failure}, though it needed nothing but what is cached`, ids }
    }
  }
  for (const { id, node, begin, end, wasCut } of graph.calls.values()) {
    if (begin && !end && !wasCut)
      yield { guarantee: 'Availability', message: `${id} on ${node} never ended`, ids: [id] }
  }
}

function isExcused(device: Device, begin: Of<'begin'>, end: Of<'end'>): boolean {
  if (device.hasDiskFault || begin.group !== undefined || begin.isRemote || end.error === 'ClosedError') return true
  const cached = device.cachedAt.get(begin.id)
  // A group can move a member's base past what it can fetch. The object is then behind, and no longer counts as cached.
  const isCached = (object: number): boolean =>
    device.hasJoined ? cached?.get(object) === spell(end.base) : cached?.has(object) === true
  return !begin.reads.every(isCached)
}

function spell(base: Counts): string {
  return Object.entries(base).sort().join()
}
