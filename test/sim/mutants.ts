/**
 * Deliberate faults. Each is a list of [file, text, replacement], applied while the simulator is bundled, so none of it
 * is in the shipped code. `breaks` names the guarantees of which the checker must report one.
 *
 * The search starts at `seed`, and keeps to its style. A change of the library's timing may move the first seed that
 * shows a fault; the search then takes longer, and the seed that it finds should be put here. A fault that is too
 * deep for a search has a `program` that directs the simulator to it.
 */
export const mutants = [
  {
    name: 'no duplicate filter',
    seed: 5,
    breaks: ['Exactly once'],
    edits: [
      ['src/edge/objects/replica.ts', 'return at(this.#applied, origin) >= seq', 'return false'],
      ['src/edge/objects/replica.ts', 'if (!raise(this.#applied, origin, seq)) return', ''],
    ],
  },
  {
    name: 'no duplicate filter for a second stamp',
    seed: 90,
    breaks: ['Exactly once'],
    edits: [
      [
        'src/edge/objects/replica.ts',
        'copy(): Replica {',
        'forget(origin) { this.#applied.delete(origin) }\n copy(): Replica {',
      ],
      [
        'src/edge/opener.ts',
        'return parts.every(({ envelope, limit }) =>',
        'const isRepeat = (index) => entries.slice(0, index).some((entry) => entry.envelope.signature.join() === entries[index]?.envelope.signature.join())\n return parts.every(({ envelope, limit }, index) => (isRepeat(index) && replica.forget(envelope.origin)) ||',
      ],
    ],
  },
  {
    name: 'K ignored',
    seed: 40,
    breaks: ['K-stability'],
    edits: [['src/causal/stability.ts', 'held[k - 1]', 'held[0]']],
  },
  {
    name: 'tail dropped on acknowledgement',
    seed: 16,
    breaks: ['No rollback', 'Causality', 'Atomic snapshots', 'Exactly once'],
    edits: [
      [
        'src/edge/engine.ts',
        "progress.reach('accepted', dots))",
        "{ progress.reach('accepted', dots); mirror.revise(() => ({ covered: dots })).catch(() => {}) })",
      ],
    ],
  },
  {
    name: 'acknowledgement before the write',
    seed: 325,
    breaks: ['Durability'],
    edits: [
      [
        'src/server/core-source.ts',
        'for (const refusal of',
        'this.hub.accepted(dotsOf(envelopes))\n for (const refusal of',
      ],
    ],
  },
  {
    name: 'a miss served at the latest version',
    seed: 6,
    breaks: ['Atomic snapshots', 'Causality', 'Exactly once'],
    edits: [
      ['src/edge/view.ts', 'this.#build(reference, entries, past)', 'this.#build(reference, entries, undefined)'],
    ],
  },
  {
    name: 'one ballot in place of two',
    program: 'test/sim/rival-recoveries.ts',
    breaks: ['Group order'],
    edits: [
      [
        'groups/ordering/voter.ts',
        '{ ...vote, promised: ballot }',
        '{ ...vote, promised: ballot, accepted: vote.accepted && { ...vote.accepted, ballot } }',
      ],
    ],
  },
  {
    name: 'fast path on a bare majority',
    seed: 109,
    breaks: ['Group order'],
    edits: [['groups/ordering/round.ts', 'if (missing.length === 0)', 'if (true)']],
  },
  {
    name: 'certification skipped',
    seed: 4,
    breaks: ['Group isolation'],
    edits: [['groups/state.ts', 'this.#certifier.passes(command.envelope, command.position, command.seen)', 'true']],
  },
  {
    name: 'a read served from below the floor',
    seed: 150,
    breaks: ['Atomic snapshots', 'Causality', 'No rollback', 'Exactly once'],
    edits: [['src/store/journal.ts', '!isWhole(key, floors[place])', 'false']],
  },
  {
    name: 'a checkpoint that an open object ignores',
    seed: 151,
    breaks: ['Atomic snapshots', 'Causality', 'No rollback', 'Exactly once', 'Convergence'],
    edits: [['src/edge/view.ts', 'skipped.size > 0 ? entries : []', '[]']],
  },
  {
    name: 'signatures not checked',
    seed: 5,
    breaks: ['Integrity'],
    edits: [
      ['src/policy/verifier.ts', 'if (!this.#suite.verify(hexToBytes(signer), digest, signature)) return false', ''],
    ],
  },
  {
    name: 'rights not checked',
    seed: 5,
    breaks: ['Integrity'],
    edits: [
      ['src/policy/admission.ts', 'return isTraced && this.#mayPush(author, past)', 'return true'],
      ['src/policy/judge.ts', "return includes(level, 'write')", 'return true'],
    ],
  },
  {
    name: 'a concurrent revocation masks nothing',
    seed: 375,
    breaks: ['Integrity'],
    edits: [['src/policy/standing.ts', '&& !this.spares(act, deed)', '&& false']],
  },
  {
    name: 'a checkpoint with a masked write is trusted',
    seed: 1145,
    breaks: ['Convergence', 'Integrity', 'Exactly once', 'Atomic snapshots'],
    edits: [['src/policy/standing.ts', '!this.#isStampedUnder(base, act) &&', 'false &&']],
  },
  {
    name: 'masked work is not handed back',
    seed: 45,
    breaks: ['Durability'],
    edits: [['src/edge/own-work.ts', 'this.#keep({ envelope: one, base })', '']],
  },
  {
    name: 'parts not sealed',
    seed: 1,
    breaks: ['Secrecy'],
    edits: [
      [
        'src/edge/part-body.ts',
        'key.seal(encode(bodyIn(span), edits), placeOf(object, span), random)',
        'encode(bodyIn(span), edits)',
      ],
      ['src/edge/part-body.ts', '(plain && tryDecode(bodyIn(span), plain))', 'tryDecode(bodyIn(span), sealed)'],
    ],
  },
]
