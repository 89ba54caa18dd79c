import { uncommitted } from '../../src/crdt/data-type.ts'

/** Every character that hangs from the root, deleted or not, by a plain walk of the tree. */
export function naiveFugue(events) {
  const nodes = events.flatMap(({ op: { inserted }, context }) =>
    [...(inserted?.text ?? '')].map((char, offset) => {
      const id = keyOf({ ...context, offset }, context)
      if (offset > 0) return { id, char, parent: keyOf({ ...context, offset: offset - 1 }, context), side: 'next' }
      if (inserted.parent === undefined) return { id, char, parent: 'root', side: 'right' }
      const parent = keyOf(inserted.parent, context)
      const follows = parent.startsWith(
        keyOf({ ...context, seq: context.seq - 1 }, context)
          .split(',', 2)
          .join(),
      )
      const isFollower = follows && inserted.side === 'right' && context.index === 0
      return { id, char, parent, side: isFollower ? 'follower' : inserted.side }
    }),
  )
  const children = new Map()
  for (const node of nodes.sort((a, b) => (a.id < b.id ? -1 : 1))) {
    children.set(node.parent + node.side, [...(children.get(node.parent + node.side) ?? []), node])
  }
  const on = (id, side) => children.get(id + side) ?? []
  const after = (id) => [...on(id, 'right'), ...on(id, 'follower'), ...on(id, 'next')].flatMap(walk)
  const walk = (node) => [...on(node.id, 'left').toReversed().flatMap(walk), node, ...after(node.id)]
  return after('root')
}

function keyOf({ origin, seq, index, offset }, context) {
  const dot = origin === uncommitted.origin ? [context.origin, context.seq] : [origin, seq]
  return [...dot, index, offset].map((part) => String(part).padStart(16, '0')).join()
}

export const spell = (nodes) => nodes.map((node) => node.char).join('')

/** Those of them that no operation's range holds. */
export function naiveNodes(events) {
  const ranges = events.flatMap(({ op, context }) =>
    [...op.deleted].flatMap(([origin, spans]) =>
      spans.map(({ from, to }) => [keyOf({ origin, ...from }, context), keyOf({ origin, ...to }, context)]),
    ),
  )
  return naiveFugue(events).filter(({ id }) => !ranges.some(([from, to]) => from <= id && id < to))
}
