import { expect, test } from 'vitest'
import { Ordering } from '../../groups/ordering/ordering.ts'

function generator(seed) {
  let state = seed
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

/** Members of one epoch, with a disk each, on a network that loses, repeats and reorders. */
class Epoch {
  network = []
  /** Every decision that anybody announced, by instance. */
  decisions = new Map()
  suspected = new Set()

  constructor(count) {
    this.members = Array.from({ length: count }, (_, self) => ({ self, votes: new Map(), log: [] }))
    for (const member of this.members) this.restart(member)
  }

  restart(member) {
    const seating = {
      self: member.self,
      members: this.members.length,
      isAlive: (other) => other === member.self || !this.suspected.has(other),
    }
    member.ordering = new Ordering(seating, member.standing, [...member.votes.values()])
  }

  /** Executes, saves and sends. */
  settle(member) {
    const { ordering } = member
    for (let step = ordering.nextStep(); step; step = ordering.nextStep()) {
      member.log.push(step.map(({ owner, n, batch }) => `${owner}.${n}=${batch}`).join(' '))
      ordering.markExecuted(
        ordering.executed.map((n, owner) => step.find((instance) => instance.owner === owner)?.n ?? n),
      )
    }
    const { standing, votes, messages } = ordering.take()
    member.standing = standing ?? member.standing
    for (const saved of votes) member.votes[saved.vote ? 'set' : 'delete'](`${saved.owner}.${saved.n}`, saved)
    for (const { to, message } of messages) {
      for (const receiver of to) this.network.push({ from: member.self, receiver, message })
      if (message.type !== 'commit') continue
      const instance = `${message.owner}.${message.n}`
      this.decisions.set(
        instance,
        (this.decisions.get(instance) ?? new Set()).add(JSON.stringify(message.value ?? 'no-op')),
      )
    }
  }

  deliver({ from, receiver, message }) {
    this.members[receiver].ordering.receive(from, message)
    this.settle(this.members[receiver])
  }

  catchUp(member, from) {
    if (from.log.length < member.log.length) return
    member.log.push(...from.log.slice(member.log.length))
    member.ordering.markExecuted(from.ordering.executed)
    this.settle(member)
  }
}

function run(seed) {
  const random = generator(seed)
  const epoch = new Epoch(1 + random(7))
  const { members, network } = epoch
  let batches = 0
  for (let turn = 0; turn < 300; turn++) {
    const member = members[random(members.length)]
    const roll = random(100)
    if (roll < 72 && network.length > 0) {
      // Each message causes several, so one at a time would leave most runs with nothing decided.
      for (let burst = 1 + random(6); burst > 0 && network.length > 0; burst--) {
        const [sent] = network.splice(random(network.length), 1)
        if (random(10) === 0) network.push(sent)
        if (random(10) > 0) epoch.deliver(sent)
      }
    } else if (roll < 84 && member.ordering.mayPropose) member.ordering.propose(Uint8Array.of(++batches))
    else if (roll < 92) for (let ticks = random(12); ticks > 0; ticks--) member.ordering.tick()
    else if (roll < 95) epoch.restart(member)
    else if (roll < 98) epoch.suspected[random(2) ? 'add' : 'delete'](member.self)
    else epoch.catchUp(member, members[random(members.length)])
    epoch.settle(member)
  }
  const logsUnderFaults = members.map(({ log }) => [...log])

  epoch.suspected.clear()
  for (let round = 0; round < 300 && (round === 0 || !members.every(({ ordering }) => ordering.mayPropose)); round++) {
    for (const member of members) {
      member.ordering.tick()
      epoch.settle(member)
    }
    while (network.length > 0) epoch.deliver(network.shift())
    // One that catches up may then execute a step whose commit only it has heard.
    for (const _pass of members) for (const member of members) for (const other of members) epoch.catchUp(member, other)
  }
  return { epoch, logsUnderFaults }
}

test('members agree on one order under loss, duplication, restarts and competing recoveries', () => {
  const reached = { noOps: 0, cycles: 0, steps: 0 }
  for (let seed = 1; seed <= 1000; seed++) {
    const { epoch, logsUnderFaults } = run(seed)
    const [{ log }] = epoch.members
    const context = `seed ${seed}`

    expect(
      [...epoch.decisions].filter(([, values]) => values.size > 1),
      context,
    ).toEqual([])
    expect(logsUnderFaults, context).toEqual(logsUnderFaults.map(({ length }) => log.slice(0, length)))
    expect(
      epoch.members.map((member) => member.log),
      context,
    ).toEqual(epoch.members.map(() => log))
    expect(
      epoch.members.filter(({ ordering }) => !ordering.mayPropose),
      context,
    ).toEqual([])
    const executed = log.flatMap((step) => step.split(' '))
    expect(new Set(executed).size, context).toBe(executed.length)

    reached.noOps += [...epoch.decisions.values()].filter((values) => values.has('"no-op"')).length
    reached.cycles += log.filter((step) => step.includes(' ')).length
    reached.steps += log.length
  }
  for (const count of Object.values(reached)) expect(count).toBeGreaterThan(100)
})

test('a batch with no rival commits in one round trip', () => {
  const epoch = new Epoch(5)
  const sent = []
  epoch.members[2].ordering.propose(Uint8Array.of(1))
  epoch.settle(epoch.members[2])

  while (epoch.network.length > 0) {
    sent.push(epoch.network[0].message.type)
    epoch.deliver(epoch.network.shift())
  }

  expect(new Set(sent)).toEqual(new Set(['preAccept', 'preAccepted', 'commit']))
  expect(epoch.members.map(({ log }) => log)).toEqual(Array(5).fill(['2.1=1']))
})
