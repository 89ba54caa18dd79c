import {
  type Bucket,
  ClosedError,
  type ColonyNode,
  InvalidArgumentError,
  type NodeStatus,
  type Query,
  type Reference,
  UnavailableError,
} from 'colony-edge'
import type { Group, GroupStatus, Present } from 'colony-edge/groups'
import { type DependencyList, useEffect, useMemo, useState } from 'react'
import { type Feed, useFeed } from './react-feed.ts'

/** A value that is not here yet is `'loading'`, and never looks like one that is absent. */
export type Loaded<Value> =
  | { readonly status: 'loading'; readonly value: undefined; readonly error: undefined }
  | { readonly status: 'ready'; readonly value: Value; readonly error: undefined }
  | { readonly status: 'error'; readonly value: undefined; readonly error: Error }

const loading: Loaded<never> = { status: 'loading', value: undefined, error: undefined }
const nobody: readonly never[] = Object.freeze([])
const starting: NodeStatus = { state: 'connecting', base: {}, tail: 0, cache: { objects: 0, bytes: 0 } }

/** Follows an object. The reference may be built anew on each render. */
export function useObject<Value>(node: ColonyNode, reference: Reference<Value>): Loaded<Value> {
  const kept = useKept(reference)
  const feed = useMemo(
    () => loader<Value>((tell, onError) => node.subscribe(kept, (value) => tell(ready(value)), { onError })),
    [node, kept],
  )
  return useFeed(feed)
}

/** Follows a live view. `deps` lists what the query uses of the component, as for `useMemo`. */
export function useView<Value>(node: ColonyNode, query: Query<Value>, deps: DependencyList): Loaded<Value> {
  if (typeof query !== 'function' || !Array.isArray(deps)) {
    throw new InvalidArgumentError('useView takes a function and an array, as in useView(node, (tx) => …, [bucket]).')
  }
  // biome-ignore lint/correctness/useExhaustiveDependencies: deps stand for the query, which is new on each render
  const feed = useMemo(
    () => loader<Value>((tell, onError) => node.watch(settled(query), tell, { onError })),
    [node, ...deps],
  )
  return useFeed(feed)
}

/** Publishes `own` while the component is mounted, and gives the other members' values. */
export function usePresence<T>(
  group: Group | undefined,
  bucket: Bucket,
  name: string,
  own: T | undefined,
): readonly Present<T>[] {
  // biome-ignore lint/correctness/useExhaustiveDependencies: every handle on one bucket has the same topics
  const topic = useMemo(() => group?.presence<T>(bucket, name), [group, bucket?.id, name])
  const isPresent = own !== undefined

  useEffect(() => (isPresent ? () => topic?.clear() : undefined), [topic, isPresent])
  // biome-ignore lint/correctness/useExhaustiveDependencies: an equal value that is built anew is not sent again
  useEffect(() => {
    if (isPresent) unlessClosed(() => topic?.set(own))
  }, [topic, fingerprint(own)])

  const feed = useMemo(
    (): Feed<readonly Present<T>[]> => ({
      unknown: nobody,
      follow: (tell) => (topic ? [topic.subscribe(tell)] : []),
    }),
    [topic],
  )
  return useFeed(feed)
}

export function useStatus(node: ColonyNode): NodeStatus {
  const feed = useMemo(
    (): Feed<NodeStatus> => ({
      unknown: starting,
      first: node.status,
      follow: (tell) => unlessClosed(() => [node.subscribeStatus(tell)]) ?? [],
    }),
    [node],
  )
  return useFeed(feed)
}

/** It also renders again when `group.members` has changed. */
export function useGroupStatus(group: Group | undefined): GroupStatus | undefined {
  const feed = useMemo(
    (): Feed<GroupStatus | undefined> => ({
      unknown: undefined,
      first: group?.status,
      follow(tell) {
        if (group === undefined) return []
        const refresh = (): void => tell(group.status)
        refresh()
        return (['status', 'transaction', 'jump'] as const).map((event) => group.on(event, refresh))
      },
    }),
    [group],
  )
  return useFeed(feed)
}

/** The first of a run of equal references. It is state, since a render that is thrown away must not change it. */
function useKept<Value>(reference: Reference<Value>): Reference<Value> {
  if (typeof reference?.equals !== 'function') {
    throw new InvalidArgumentError("That is not a reference. Get one from a bucket, as in bucket.counter('likes').")
  }
  const [kept, keep] = useState(reference)
  if (kept.equals(reference)) return kept
  keep(reference)
  return reference
}

function loader<Value>(
  start: (tell: (loaded: Loaded<Value>) => void, onError: (error: Error) => void) => () => void,
): Feed<Loaded<Value>> {
  return {
    unknown: loading,
    isSame: (a, b) => a.status === b.status && Object.is(a.value, b.value) && a.error === b.error,
    follow(tell) {
      try {
        return [start(tell, (error) => tell(failed(error)))]
      } catch (error) {
        tell(failed(error))
        return []
      }
    },
  }
}

/** `onError` is told a turn late, by when a later run may have succeeded. As a result, a failure keeps its place. */
function settled<Value>(query: Query<Value>): Query<Loaded<Value>> {
  return async (tx) => {
    try {
      return ready(await query(tx))
    } catch (error) {
      // The view tries again by itself.
      if (error instanceof UnavailableError) throw error
      return failed(error)
    }
  }
}

function ready<Value>(value: Value): Loaded<Value> {
  return { status: 'ready', value, error: undefined }
}

function failed(cause: unknown): Loaded<never> {
  const error = cause instanceof Error ? cause : new Error(String(cause), { cause })
  return { status: 'error', value: undefined, error }
}

/** What is not JSON stands for itself, and `Presence.set` says what is wrong with it. */
function fingerprint(value: unknown): unknown {
  try {
    return JSON.stringify(value)
  } catch {
    return value
  }
}

/** A component can outlive its node or its group by a render. */
function unlessClosed<T>(action: () => T): T | undefined {
  try {
    return action()
  } catch (error) {
    if (error instanceof ClosedError) return undefined
    throw error
  }
}
