import { createNode } from 'colony-edge'
import { median, seeded } from './harness/tools.ts'

// What an edit costs in a text of 10,000 characters and in one of 1,000,000, on a node with no server.

const sizes = [10_000, 1_000_000] as const
const word = 'abcdefghij'
const splicesPerBuildStep = 200
const warmUpTurns = 300
const turns = 1001
const maxRatio = 2

const below = seeded(2021)

interface Document {
  /** Commits `count` splices that each replace a character with a letter, and gives the time that it took. */
  edit(count: number): Promise<number>
  check(): Promise<void>
}

const node = await createNode()
const bucket = await node.createBucket()

async function build(size: number): Promise<Document> {
  const text = bucket.text(`text-${size}`)
  const expected = Buffer.alloc(size)
  let length = 0
  const splice = (count: number, insert: string): ReturnType<typeof text.splice> => {
    const index = below(length - count + 1)
    expected.copyWithin(index + insert.length, index + count, length)
    expected.write(insert, index)
    length += insert.length - count
    return text.splice(index, count, insert)
  }
  while (length < size) await node.update(Array.from({ length: splicesPerBuildStep }, () => splice(0, word)))
  return {
    async edit(count) {
      const splices = Array.from({ length: count }, () => splice(1, word.charAt(below(word.length)).toUpperCase()))
      const startMs = performance.now()
      await node.update(splices)
      return performance.now() - startMs
    },
    async check() {
      if ((await node.read(text)) !== expected.toString()) throw new Error(`the text of ${size} characters is wrong`)
    },
  }
}

try {
  const [small, large] = [await build(sizes[0]), await build(sizes[1])]
  for (const count of [1, 2]) {
    // The texts take turns, so that other load on the machine weighs on both alike.
    const times: [number, number][] = []
    while (times.length < warmUpTurns + turns) times.push([await small.edit(count), await large.edit(count)])
    const smallMs = median(times.slice(warmUpTurns).map(([ms]) => ms))
    const largeMs = median(times.slice(warmUpTurns).map(([, ms]) => ms))
    const ratio = largeMs / smallMs
    console.log(
      `${count} splice${count > 1 ? 's' : ''}: ${smallMs.toFixed(3)} ms at ${sizes[0]} characters, ` +
        `${largeMs.toFixed(3)} ms at ${sizes[1]}, ratio ${ratio.toFixed(2)}`,
    )
    if (ratio > maxRatio) process.exitCode = 1
  }
  await Promise.all([small.check(), large.check()])
} finally {
  await node.close()
}
