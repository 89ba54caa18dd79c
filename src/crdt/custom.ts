import { getOrCreate } from '../base/collections.ts'
import { InvalidArgumentError, MalformedError, messageOf, quote } from '../base/errors.ts'
import type { AnyType } from './data-type.ts'

const methods = ['describe', 'encode', 'decode', 'create', 'copy', 'apply', 'read', 'save', 'merge'] as const
const optional = ['applyMasked', 'mergeMasked', 'rename', 'recorder'] as const
const guarded = new WeakMap<AnyType, AnyType>()

/** An application's type, made safe to run on what other writers send: nothing that it throws can stop a node. */
export function guardType(type: AnyType): AnyType {
  const lacking = methods.find((name) => typeof type?.[name] !== 'function')
  if (lacking || typeof type.name !== 'string' || !Array.isArray(type.operations)) {
    throw new InvalidArgumentError(
      `That is not a data type: it lacks ${lacking ?? 'a name or operations'}. Implement DataType.`,
    )
  }
  return getOrCreate(guarded, type, () => {
    const bound = Object.fromEntries(
      [...methods, ...optional].map((name) => [name, type[name]?.bind(type)]),
    ) as unknown as AnyType
    return {
      ...bound,
      name: `custom ${type.name}`,
      operations: [...type.operations],
      decode: refusing((bytes: Uint8Array) => {
        const op = bound.decode(bytes)
        // What cannot be encoded or described again must not get as far as the code that does so.
        bound.encode(op)
        bound.describe(op)
        return op
      }),
      merge: refusing(bound.merge),
      mergeMasked: bound.mergeMasked && refusing(bound.mergeMasked),
      apply: skipping(bound.apply),
      applyMasked: bound.applyMasked && skipping(bound.applyMasked),
    }
  })
}

/** The operation as every other node will have it. */
export function overWire(type: AnyType, op: unknown): unknown {
  try {
    return type.decode(type.encode(op))
  } catch (cause) {
    throw new InvalidArgumentError(`That is no operation of the ${quote(type.name)}: ${quote(messageOf(cause))}.`, {
      cause,
    })
  }
}

function refusing<Args extends unknown[], Result>(work: (...args: Args) => Result): (...args: Args) => Result {
  return (...args) => {
    try {
      return work(...args)
    } catch (cause) {
      throw new MalformedError(messageOf(cause), { cause })
    }
  }
}

function skipping<Args extends unknown[]>(work: (...args: Args) => void): (...args: Args) => void {
  return (...args) => {
    try {
      work(...args)
    } catch {
      // Every node skips it alike.
    }
  }
}
