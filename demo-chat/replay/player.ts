import { setTimeout as delay } from 'node:timers/promises'
import type { Message } from '../model/message.ts'
import type { Plan, Step } from './plan.ts'

interface Stage {
  release(message: Message): void
  run(step: Step): Promise<void>
}

/**
 * Releases the messages at a steady rate, and begins each step at its point once the one before has ended.
 * Points count released messages, not posted ones, so a reply whose parent is stuck in the offline group cannot keep
 * that group from returning.
 */
export async function play(
  messages: readonly Message[],
  { steps }: Plan,
  messagesPerSecond: number,
  stage: Stage,
  signal: AbortSignal,
): Promise<void> {
  let running = Promise.resolve()
  let dueMs = performance.now()
  for (let released = 0; released <= messages.length; released++) {
    for (const { step } of steps.filter(({ after }) => after === released)) {
      await running
      running = stage.run(step)
      // Other steps overlap with the traffic, but the next message has to find the group offline.
      if (step === 'offline') await running
      // Time spent waiting is not made up for with a burst.
      dueMs = Math.max(dueMs, performance.now())
    }
    const message = messages[released]
    if (message === undefined) break
    const pause = delay(Math.max(0, dueMs - performance.now()), undefined, { signal })
    // A step that fails ends the play at once.
    await Promise.race([pause, running.then(() => pause)])
    stage.release(message)
    dueMs += 1000 / messagesPerSecond
  }
  await running
}
