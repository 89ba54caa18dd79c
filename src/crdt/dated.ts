import { type Codec, type Decoded, struct, uint } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import type { Context } from './data-type.ts'
import { capture, valueCodec } from './value.ts'

/** A value with the operation that wrote it. */
export interface Dated {
  readonly data: unknown
  readonly context: Context
}

export const savedContext: Codec<Context> = struct({ origin, seq: uint, index: uint, time: uint })

/** How a `Dated` is saved, apart from its origin. */
export const savedDated = struct({ seq: uint, index: uint, time: uint, value: valueCodec })

export function saveDated({ data, context }: Dated): Decoded<typeof savedDated> {
  return { ...context, value: capture(data) }
}
