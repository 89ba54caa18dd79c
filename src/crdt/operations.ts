import { MalformedError } from '../base/errors.ts'
import { idBytes, type Origin } from '../base/ids.ts'
import { hash, toId } from '../crypto/hash.ts'
import { bytes, encode, list, tryDecode } from '../wire/codec.ts'
import { type AnyType, type Context, type Intent, type Rename, uncommitted } from './data-type.ts'

const contents = list(bytes)
const [ordinaryTag, initialTag] = [0, 1]

/**
 * An object's initial content, which is an operation of every type. Its operations are applied as the one transaction
 * of an origin that is their hash, and before all time. Whoever gives the same content so gives the same transaction.
 */
export class Initial {
  readonly ops: readonly unknown[]
  readonly encoded: Uint8Array
  readonly origin: Origin

  constructor(type: AnyType, ops: readonly unknown[]) {
    this.ops = ops
    this.encoded = encode(
      contents,
      ops.map((op) => type.encode(op)),
    )
    this.origin = toId(hash('initial', this.encoded), idBytes.origin)
  }

  contextOf(index: number): Context {
    return { origin: this.origin, seq: 1, index, time: 0 }
  }

  /** What these intents make of an empty object. */
  static from(type: AnyType, intents: readonly Intent<unknown, unknown>[]): Initial {
    const state = type.create()
    const ops = intents.map((intent, index) => {
      const op = 'op' in intent ? intent.op : intent.prepare(state)
      type.apply(state, op, { ...uncommitted, index })
      return op
    })
    return new Initial(type, ops)
  }
}

export function encodeOp(type: AnyType, op: unknown): Uint8Array {
  const encoded = op instanceof Initial ? op.encoded : type.encode(op)
  const tagged = new Uint8Array(1 + encoded.length)
  tagged[0] = op instanceof Initial ? initialTag : ordinaryTag
  tagged.set(encoded, 1)
  return tagged
}

/** Undefined if any of them is malformed. */
export function decodeOps(type: AnyType, encoded: readonly Uint8Array[]): unknown[] | undefined {
  const decodeOp = (tagged: Uint8Array): unknown => {
    if (tagged[0] === ordinaryTag) return type.decode(tagged.subarray(1))
    const inner = tagged[0] === initialTag ? tryDecode(contents, tagged.subarray(1)) : undefined
    if (inner === undefined) throw new MalformedError('an operation is of no known kind')
    return new Initial(
      type,
      inner.map((op) => type.decode(op)),
    )
  }
  try {
    return encoded.map(decodeOp)
  } catch (error) {
    if (error instanceof MalformedError) return undefined
    throw error
  }
}

/** Initial content takes the rights to the operations in it. */
export function describeOps(type: AnyType, ops: readonly unknown[]): ReturnType<AnyType['describe']>[] {
  return ops.flatMap((op) => (op instanceof Initial ? op.ops : [op])).map((op) => type.describe(op))
}

export function renameOp(type: AnyType, op: unknown, renamed: Rename): unknown {
  return op instanceof Initial || type.rename === undefined ? op : type.rename(op, renamed)
}
