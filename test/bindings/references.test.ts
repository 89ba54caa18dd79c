import { expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'

test('references are equal exactly when they read the same thing', () =>
  inSimulator(async (world) => {
    const node = await world.node()
    const [bucket, other] = [await node.createBucket(), await node.createBucket()]
    const cursors = [
      await node.read(bucket.text('a').cursorAt(0)),
      await node.read(bucket.text('a').cursorAt(0, 'after')),
    ]
    const build = () => [
      ...[bucket, other, bucket.limitedTo([node.id]), bucket.map('m'), bucket.map('m').map('b')].map((it) =>
        it.text('a'),
      ),
      ...[bucket.text('b'), bucket.map('m'), bucket.map('m').counter('a'), bucket.map('m').text('b')],
      ...[bucket.text('a').length, bucket.text('a').cursorAt(0), bucket.text('a').cursorAt(1)],
      ...[bucket.text('a').cursorAt(0, 'after'), ...cursors.map((cursor) => bucket.text('a').indexOf(cursor))],
      ...[bucket.collection('c').keys, bucket.collection('c').get('x'), bucket.collection('c').get('y')],
    ]
    const [first, second] = [build(), build()]

    const matches = first.map((one) => second.flatMap((another, index) => (one.equals(another) ? index : [])))

    expect(matches).toEqual(first.map((_, index) => [index]))
  }))
