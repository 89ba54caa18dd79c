import { lowerLimit } from '../net/fixtures.ts'

const sum = (vector) => Object.values(vector).reduce((total, count) => total + count, 0)
export const stampsOf = (core) => sum(core.status.vector)
export const prunedBy = (core) => sum(core.status.pruned)

/** Makes a checkpoint due after a handful of entries. */
export const checkpointOften = () => lowerLimit('checkpointBytes', 1000)

/** Commits until each of these cores has pruned the first commit, and all before it. Resolves to how often it did. */
export async function writeUntilPruned(world, writer, operations, cores) {
  await (await writer.update(operations)).until('stable')
  const held = Object.entries(writer.status.base)
  let count = 1
  const isPruned = async () => {
    await (await writer.update(operations)).until('stable')
    count++
    return cores.every((core) => held.every(([id, stamps]) => core.status.pruned[id] >= stamps))
  }
  await world.eventually(isPruned).toBe(true)
  return count
}
