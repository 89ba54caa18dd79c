import { every } from '../base/clock.ts'
import { InvalidArgumentError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import type { Engine } from './engine.ts'
import type { NodeStatus } from './options.ts'
import { report } from './subscriptions.ts'

/** @internal */
export function statusOf({ branch, life }: Engine): NodeStatus {
  return { ...branch.status, ...life.status }
}

/** @internal */
export function subscribeStatus(engine: Engine, listener: (status: NodeStatus) => void): () => void {
  if (typeof listener !== 'function') throw new InvalidArgumentError('The listener is not a function. Pass one.')
  const { uplink, mirror, environment } = engine.branch
  const { clock } = environment
  let last: string | undefined
  let cancel: (() => void) | undefined
  const tell = (): void => {
    cancel = undefined
    const status = statusOf(engine)
    const summary = JSON.stringify(status)
    if (summary === last) return
    last = summary
    try {
      listener(status)
    } catch (error) {
      report(clock, error)
    }
  }
  const tellSoon = (): void => {
    cancel ??= clock.after(0, tell)
  }
  const stopListening = (): void => {
    for (const stop of stops) stop()
  }
  const stops = [
    uplink.changed.on(tellSoon),
    mirror.revised.on(tellSoon),
    // The progress of a catch-up has no event.
    every(clock, timing.statusMs, tellSoon),
    engine.stopped.on(() => {
      stopListening()
      tellSoon()
    }),
  ]
  tellSoon()
  return () => {
    stopListening()
    cancel?.()
  }
}
