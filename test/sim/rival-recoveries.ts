import { groupMessage, groupProtocol } from '../../groups/messages.ts'
import { narrate } from '../../sim/checker/narrate.ts'
import { drawPlan } from '../../sim/draw.ts'
import { run } from '../../sim/run.ts'
import { decode, optional } from '../../src/wire/codec.ts'

// The schedule that makes recovery with a single ballot unsafe, which random faults hit in under one run of a thousand.
//
// Only ann accepts her batch. Ben and cat recover it as a no-op, and only ben learns that, and goes on. Ann then raises
// her promise twice, and recovers with cat. She must find that cat's no-op is younger than what she accepted.

const scriptMs = 6000

function isLost(from, to, kind, elapsedMs) {
  if (from === 'ann' && to === 'ben') return !['preAccept', 'status'].includes(kind)
  if (from === 'ann') return kind !== 'status' && elapsedMs < scriptMs / 2
  if (from === 'ben' && to === 'ann') return kind !== 'preAccepted' && (kind !== 'status' || elapsedMs < 1400)
  if (from === 'ben') return ['status', 'commit', 'steps', 'welcome'].includes(kind)
  return kind === 'prepare'
}

function direct({ wire, scheduler, watchers }) {
  const copiesOf = wire.copiesOf.bind(wire)
  let startMs
  watchers.add(({ type }) => {
    if (type === 'begin') startMs ??= scheduler.nowMs
  })
  wire.copiesOf = (link, frame) => {
    const copies = copiesOf(link, frame)
    const elapsedMs = scheduler.nowMs - startMs
    const sent = elapsedMs < scriptMs && link.protocol === groupProtocol && decode(optional(groupMessage), frame)
    return sent && isLost(link.self, link.peer, sent.message?.type ?? sent.type, elapsedMs) ? 0 : copies
  }
}

const nodes = ['ann', 'ben', 'cat'].map((name) => ({ name, part: 'writer', connect: [], group: 0 }))
const topology = { ...drawPlan(4).topology, nodes, maxLatencyMs: 1, maxSyncMs: 1, cacheObjects: undefined }
const write = { kind: 'update', writes: [0] }
const actions = [
  { atMs: 2000, host: 'ann', deed: write },
  { atMs: 2900, host: 'ben', deed: write },
  // Or cat would raise its own promise too.
  { atMs: 3300, host: 'cat', fault: { kind: 'crash', forMs: 2100, losesPower: false, moves: false } },
  { atMs: 2000 + scriptMs, host: 'cat', deed: write },
]

const { history, violations, counts } = await run({ seed: 1, topology, actions }, direct)
console.log(violations[0] ? narrate(history, violations[0]) : `No violation, after ${counts['no-op']} no-op`)
process.exitCode = violations[0] ? 1 : 0
