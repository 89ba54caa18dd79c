import { drawDeed } from './app/deeds.ts'
import { Dice } from './base/dice.ts'
import type { Action, Fault, Part, Plan, Topology } from './plan.ts'

/**
 * `tree` has no groups, and `mixed` has everything. `lan` is one group that meets a server only once all has healed.
 * `storm` is such a group whose ordering messages keep being lost, which is where recovery is tested hardest.
 */
const styles = ['tree', 'mixed', 'mixed', 'lan', 'storm'] as const
type Style = (typeof styles)[number]

const names = ['ann', 'ben', 'cat', 'dan', 'eve', 'fay', 'gus']
const hourMs = 3_600_000

export function drawPlan(seed: number): Plan {
  const dice = new Dice(`plan ${seed}`)
  const style = styles[seed % styles.length] as Style
  const topology = drawTopology(dice, style)
  const lengthMs = style === 'storm' ? dice.between(6000, 10_000) : dice.spread(1500, 15_000)
  const isolation = style === 'tree' ? 0 : dice.pick([0.1, 0.3, 0.6])
  const temp = topology.nodes.find(({ part }) => part === 'temp')
  const deeds = Array.from({ length: dice.between(20, 60) }, (): Action => {
    const { name, part } = temp && dice.chance(0.25) ? temp : dice.pick(topology.nodes)
    const isEdit = topology.usesAllTypes && dice.chance(0.5)
    const deed = isEdit
      ? ({ kind: 'edit', roll: dice.below(1000) } as const)
      : drawDeed(dice, topology.objects, part === 'writer' || part === 'temp' ? isolation : 0)
    const atMs = dice.below(lengthMs)
    // A third come in bursts, so that they race and share envelopes.
    return { atMs: dice.chance(0.33) ? atMs - (atMs % 1000) + dice.below(3) : atMs, host: name, deed }
  })
  const faults = [
    ...drawFaults(dice, topology, style, lengthMs),
    ...(topology.spare
      ? [{ atMs: dice.between(lengthMs >> 1, lengthMs), host: 'ann', fault: { kind: 'addCore' } } as const]
      : []),
    ...drawStraggler(dice, topology, lengthMs),
    ...(temp ? drawAssignments(dice, topology, lengthMs) : []),
    ...(style === 'storm' ? drawStorm(dice, lengthMs) : []),
  ]
  return { seed, topology, actions: [...deeds, ...faults].sort((a, b) => a.atMs - b.atMs) }
}

function drawTopology(dice: Dice, style: Style): Topology {
  const isLan = style === 'lan' || style === 'storm'
  const cores = Array.from({ length: isLan ? 1 : dice.pick([1, 2, 3, 3, 3]) }, (_, index) => `core${index + 1}`)
  const groups = style === 'tree' ? 0 : isLan ? 1 : dice.pick([1, 1, 2])
  const borders: Topology['borders'][number][] = []
  for (let left = isLan ? 0 : dice.pick([0, 0, 1, 1, 2]); left > 0; left--) {
    const connect = dice.some([...cores, ...borders.map(({ name }) => name)], dice.between(1, 3))
    borders.push({
      name: `border${borders.length + 1}`,
      connect,
      group: groups > 0 && dice.chance(0.25) ? 0 : undefined,
    })
  }
  const servers = [...cores, ...borders.map(({ name }) => name)]
  const connect = (): string[] => (isLan ? [] : dice.some(servers, dice.between(1, 3)))
  const writers = style === 'storm' ? dice.pick([3, 3, 3, 5]) : dice.pick([2, 3, 3, 4, 4, 5, 6, 7])
  const nodes: Topology['nodes'][number][] = names.slice(0, writers).map((name) => {
    const group = isLan || (groups > 0 && dice.chance(0.75)) ? dice.below(groups) : undefined
    return { name, part: 'writer', connect: connect(), group }
  })
  const extras: Part[] = style === 'storm' ? [] : isLan ? ['guest', 'rogue'] : ['guest', 'outsider', 'rogue', 'forger']
  for (const part of extras.filter(() => dice.chance(0.15))) {
    const isMember = isLan || (groups > 0 && part !== 'forger' && dice.chance(0.5))
    nodes.push({ name: part, part, connect: connect(), group: isMember ? 0 : undefined })
  }
  const hasTemp = style !== 'storm' && dice.chance(0.35)
  if (hasTemp)
    nodes.push({
      name: 'temp',
      part: 'temp',
      connect: connect(),
      group: isLan || (groups > 0 && dice.chance(0.5)) ? 0 : undefined,
    })
  const spare = !isLan && dice.chance(0.3) ? 'spare' : undefined
  return {
    k: Math.min(cores.length, dice.pick([1, 2, 2, 2, 3])),
    cores: spare ? [...cores, spare] : cores,
    spare,
    retentionMs: hasTemp && dice.chance(0.5) ? hourMs : dice.pick([0, 400, 400, 3000]),
    isStrict: hasTemp && dice.chance(0.35),
    usesAllTypes: style !== 'storm' && dice.chance(0.2),
    footing: dice.pick(['grant', 'role']),
    deputy: hasTemp && dice.chance(0.5) ? 'ben' : undefined,
    cacheObjects: dice.chance(0.2) ? dice.between(3, 8) : undefined,
    borders,
    nodes,
    buckets: dice.between(1, 2),
    objects: style === 'storm' ? 2 : dice.pick([2, 3, 5, 8]),
    maxLatencyMs: dice.pick([1, 10, 40]),
    maxSyncMs: dice.pick([1, 5, 40]),
    discovers: groups > 0 && dice.chance(0.3),
    isCramped: style !== 'storm' && dice.chance(hasTemp ? 0.85 : 0.6),
  }
}

/** Each run draws from a few kinds only, so that some runs are dense in any one combination of them. */
function drawFaults(dice: Dice, topology: Topology, style: Style, lengthMs: number): Action[] {
  const makers = faultMakers(dice, topology, style)
  const chosen = dice.some(makers, dice.between(1, 7))
  const count = style === 'storm' ? dice.below(4) : dice.between(2, 14)
  return Array.from({ length: count }, () => {
    const [host, fault] = dice.pick(chosen)()
    return { atMs: dice.below(lengthMs), host, fault }
  })
}

type Maker = () => [host: string, fault: Fault]

function faultMakers(dice: Dice, topology: Topology, style: Style): Maker[] {
  const { borders, nodes, k, discovers, spare } = topology
  const cores = topology.cores.filter((name) => name !== spare)
  const devices = nodes.map(({ name }) => name)
  const writers = nodes.flatMap(({ name, part }) => (part === 'writer' ? name : []))
  const servers = [...cores, ...borders.map(({ name }) => name)]
  const hasServers = style === 'tree' || style === 'mixed'
  const hosts = hasServers ? [...devices, ...servers] : devices
  const forMs = (): number => dice.spread(50, dice.chance(0.1) ? 25_000 : 6000)
  const crash = (host: string): ReturnType<Maker> => {
    const moves = discovers && devices.includes(host) && dice.chance(0.5)
    return [host, { kind: 'crash', forMs: forMs(), losesPower: dice.chance(0.3), moves }]
  }
  const partition = (among: readonly string[]): ReturnType<Maker> => {
    const [host, ...others] = dice.some(among, dice.between(1, Math.ceil(among.length / 2)))
    return [
      host as string,
      { kind: 'partition', forMs: forMs(), with: others, way: dice.pick(['in', 'out', 'both', 'both']) },
    ]
  }
  const sever = (among: readonly string[]): ReturnType<Maker> => {
    return [dice.pick(among), { kind: 'sever', forMs: forMs(), from: dice.pick(among) }]
  }
  const someServers = (): string[] => dice.some(servers, dice.between(1, 2))
  const anywhere: Maker[] = [
    () => crash(dice.pick(hosts)),
    () => partition(hosts),
    () => sever(hosts),
    () => [dice.pick(devices), { kind: 'restart', forMs: forMs() }],
    () => [dice.pick(hosts), { kind: 'fillDisk', forMs: forMs() }],
    () => [dice.pick(hosts), { kind: dice.pick(['cut', 'cut', 'silence']) }],
    () => [dice.pick(hosts), { kind: 'delay', forMs: forMs(), byMs: dice.spread(20, 2000) }],
    () => [dice.pick(hosts), { kind: 'throttle', forMs: forMs(), bytesPerMs: dice.spread(1, 30) }],
    () => [dice.pick(hosts), { kind: 'repeat', forMs: forMs() }],
    () => [dice.pick(hosts), { kind: 'skew', byMs: dice.pick([-1, 1]) * dice.spread(1000, 200_000 * hourMs) }],
    () => [writers[0] as string, { kind: 'revoke' }],
    () => [dice.pick(writers.slice(1)), { kind: 'destroy' }],
  ]
  const underServers: Maker[] = [
    () => crash(dice.pick(servers)),
    () => sever(cores),
    () => partition(servers),
    () => [dice.pick(devices), { kind: 'loseAcks', forMs: forMs() }],
    () => [dice.pick(devices), { kind: 'disconnect', forMs: forMs() }],
    () => [dice.pick(devices), { kind: 'migrate', to: someServers() }],
    () => [dice.pick(devices), { kind: 'migrate', to: dice.some(cores, 1) }],
    () => [dice.pick([...devices, ...servers.slice(cores.length)]), { kind: 'migrate', to: dice.some(cores, 2) }],
    () => [dice.pick(writers.slice(1)), { kind: 'destroyOnceAccepted' }],
    ...(k > 1 && cores.length > k ? [(): ReturnType<Maker> => [dice.pick(cores), { kind: 'loseCore' }]] : []),
  ]
  const inGroups: Maker[] = [
    () => [dice.pick(writers), { kind: 'join', group: style === 'mixed' ? dice.below(2) : 0 }],
    () => [dice.pick(writers), dice.chance(0.5) ? { kind: 'leave' } : { kind: 'join', group: 0 }],
    () => [dice.pick(writers), { kind: 'lose', forMs: forMs(), rate: 0.3 }],
    () => [dice.pick(writers), { kind: 'ambush', forMs: forMs() }],
  ]
  const inGroupsUnderServers: Maker[] = [
    () => [dice.pick(writers), { kind: 'migrateGroup', to: someServers() }],
    () => [dice.pick(writers), { kind: 'pause', forMs: forMs() }],
    ...inGroups,
  ]
  return [
    ...anywhere,
    ...(hasServers ? underServers : []),
    ...(style === 'tree' ? [] : inGroups),
    ...(style === 'mixed' ? inGroupsUnderServers : []),
  ]
}

/** A core falls behind the others, and a node that has seen more is sent to it. Single faults seldom line up so. */
function drawStraggler(dice: Dice, { cores, spare, k, nodes }: Topology, lengthMs: number): Action[] {
  const [straggler, ...rest] = cores.filter((name) => name !== spare) as [string, ...string[]]
  if (rest.length < k || !dice.chance(0.2)) return []
  const atMs = dice.between(lengthMs >> 2, lengthMs >> 1)
  return [
    ...rest.map((from): Action => ({ atMs: 0, host: straggler, fault: { kind: 'sever', forMs: atMs + 3000, from } })),
    { atMs, host: dice.pick(nodes).name, fault: { kind: 'migrate', to: [straggler, ...rest] } },
  ]
}

/** Owners take rights away and give them back, often while they or the writer are cut off. */
function drawAssignments(dice: Dice, { deputy }: Topology, lengthMs: number): Action[] {
  const times = Array.from({ length: dice.between(1, 4) }, () => dice.below(lengthMs)).sort((a, b) => a - b)
  return times.flatMap((atMs, index): Action[] => {
    const to = deputy && dice.chance(0.25) ? deputy : 'temp'
    const host = deputy && to !== deputy && dice.chance(0.5) ? deputy : 'ann'
    const change: Action = { atMs, host, fault: { kind: 'assign', to, gives: dice.chance(index % 2 ? 0.7 : 0.15) } }
    const earlyMs = Math.min(atMs, dice.spread(100, 5000))
    const fault = { kind: 'partition', forMs: earlyMs + dice.spread(50, 3000), with: [], way: 'both' } as const
    return dice.chance(0.6) ? [{ atMs: atMs - earlyMs, host: dice.pick([host, 'temp']), fault }, change] : [change]
  })
}

function drawStorm(dice: Dice, lengthMs: number): Action[] {
  const actions: Action[] = dice.chance(0.7)
    ? [{ atMs: 0, host: 'ann', fault: { kind: 'ambush', forMs: lengthMs } }]
    : []
  const rate = dice.pick([0.25, 0.35, 0.45])
  for (let atMs = 0; atMs < lengthMs; ) {
    const forMs = dice.spread(300, 3000)
    actions.push({ atMs, host: 'ann', fault: { kind: 'lose', forMs, rate } })
    atMs += forMs
  }
  return actions
}
