import type { Origin } from '../base/ids.ts'
import type { Dots } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import { put, type Store, under } from '../store/store.ts'
import { uint } from '../wire/codec.ts'

export async function readDots(store: Store, prefix: string): Promise<Map<Origin, number>> {
  const stored = await store.scan(under(prefix), uint)
  return new Map(stored.map(([key, seq]) => [key.slice(prefix.length) as Origin, seq]))
}

export function writeDots(prefix: string, dots: Dots): Write[] {
  return [...dots].map(([origin, seq]) => put(prefix + origin, uint, seq))
}
