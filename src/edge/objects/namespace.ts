import { InvalidArgumentError, quote } from '../../base/errors.ts'
import { counterType } from '../../crdt/counter.ts'
import type { AnyType } from '../../crdt/data-type.ts'
import { disableWinsFlagType, enableWinsFlagType } from '../../crdt/flag.ts'
import { listType } from '../../crdt/list.ts'
import { logType } from '../../crdt/log.ts'
import { addWinsMapType, childOf, growOnlyMapType, removeKey, removeWinsMapType, within } from '../../crdt/map.ts'
import { multiRegisterType } from '../../crdt/multi-register.ts'
import { registerType } from '../../crdt/register.ts'
import { removeWinsSetType } from '../../crdt/remove-wins-set.ts'
import { setType } from '../../crdt/set.ts'
import { textType } from '../../crdt/text.ts'
import { type Locate, ObjectReference, type Operation } from './references.ts'
import {
  CounterReference,
  FlagReference,
  ListReference,
  LogReference,
  MultiRegisterReference,
  RegisterReference,
  SetReference,
  TextReference,
} from './simple.ts'

/** Which of two concurrent operations wins. The default is the first. */
interface WinsOptions<Winner extends string> {
  readonly wins?: Winner
}

/** Objects by name: a bucket, or a map. */
export class Namespace {
  /** @internal */
  declare readonly locator: (name: string) => Locate

  counter(name: string): CounterReference {
    return new CounterReference(counterType, name, this.locator(name))
  }

  register<T = unknown>(name: string): RegisterReference<T> {
    return new RegisterReference(registerType, name, this.locator(name))
  }

  multiRegister<T = unknown>(name: string): MultiRegisterReference<T> {
    return new MultiRegisterReference(multiRegisterType, name, this.locator(name))
  }

  flag(name: string, options?: WinsOptions<'enable' | 'disable'>): FlagReference {
    return new FlagReference(
      choose(options, { enable: enableWinsFlagType, disable: disableWinsFlagType }),
      name,
      this.locator(name),
    )
  }

  set<T = unknown>(name: string, options?: WinsOptions<'add' | 'remove'>): SetReference<T> {
    return new SetReference(choose(options, { add: setType, remove: removeWinsSetType }), name, this.locator(name))
  }

  log<T = unknown>(name: string): LogReference<T> {
    return new LogReference(logType, name, this.locator(name))
  }

  list<T = unknown>(name: string): ListReference<T> {
    return new ListReference(listType, name, this.locator(name))
  }

  text(name: string): TextReference {
    return new TextReference(textType, name, this.locator(name))
  }

  /** `T` describes what it reads as. */
  map<T = Record<string, unknown>>(name: string, options?: WinsOptions<'add' | 'remove'>): MapReference<T> {
    return new MapReference(
      choose(options, { add: addWinsMapType, remove: removeWinsMapType }),
      name,
      this.locator(name),
    )
  }

  growOnlyMap<T = Record<string, unknown>>(name: string): GrowOnlyMapReference<T> {
    return new GrowOnlyMapReference(growOnlyMapType, name, this.locator(name))
  }
}

export interface GrowOnlyMapReference<T> extends ObjectReference<Readonly<Partial<T>>>, Namespace {}

/** Objects by key, which are stored and fetched as one. It reads as a record of their values. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: it is a namespace too, whose methods are copied below
export class GrowOnlyMapReference<T> extends ObjectReference<Readonly<Partial<T>>> {
  /** @internal */
  readonly locator = (key: string): Locate => {
    const { site, ownType } = this
    const map = ownType as typeof addWinsMapType
    return (type) => ({
      ...site,
      nest: {
        root: this.type,
        path: [...(site.nest?.path ?? []), key, type.name],
        lift: (intent) => this.operation(within(map, key, type, intent)).intent,
        stateIn: (root) => childOf((site.nest ? site.nest.stateIn(root) : root) as never, key, type),
      },
    })
  }
}

for (const [name, method] of Object.entries(Object.getOwnPropertyDescriptors(Namespace.prototype))) {
  if (name !== 'constructor') Object.defineProperty(GrowOnlyMapReference.prototype, name, method)
}

export class MapReference<T> extends GrowOnlyMapReference<T> {
  remove(key: string): Operation {
    return this.operation(removeKey(this.ownType as typeof addWinsMapType, key))
  }
}

function choose(options: WinsOptions<string> | undefined, types: Record<string, AnyType>): AnyType {
  const [usual, other] = Object.keys(types) as [string, string]
  const wins = options?.wins ?? usual
  if (wins === usual || wins === other) return types[wins] as AnyType
  throw new InvalidArgumentError(`wins is ${quote(wins)}. Use '${usual}' or '${other}'.`)
}
