import { useMemo, useSyncExternalStore } from 'react'

/** @internal A value that changes outside React. */
export interface Feed<Value> {
  /** What a server renders, and so what hydration must begin with. */
  readonly unknown: Value
  /** What a client renders until it is told more, if that is not `unknown`. */
  readonly first?: Value
  isSame?(a: Value, b: Value): boolean
  /** Returns the functions that stop it. */
  follow(tell: (value: Value) => void): readonly (() => void)[]
}

/** @internal Each feed has a store of its own, so no render pairs a new feed with an old one's value. */
export function useFeed<Value>(feed: Feed<Value>): Value {
  const { subscribe, current } = useMemo(() => storeOf(feed), [feed])
  return useSyncExternalStore(subscribe, current, () => feed.unknown)
}

function storeOf<Value>(feed: Feed<Value>): { subscribe(notify: () => void): () => void; current(): Value } {
  let last = feed.first ?? feed.unknown
  return {
    current: () => last,
    subscribe(notify) {
      // An error may be on its way when its subscription stops.
      let isStopped = false
      const stops = feed.follow((value) => {
        if (isStopped || feed.isSame?.(last, value)) return
        last = value
        notify()
      })
      return () => {
        isStopped = true
        for (const stop of stops) stop()
      }
    },
  }
}
