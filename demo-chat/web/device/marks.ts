import type { ColonyNode, Commit, Stage } from 'colony-edge'
import type { Group } from 'colony-edge/groups'
import { Observable } from '../../model/observable.ts'

export const stages = ['saving', 'saved', 'ordered', 'accepted', 'stable'] as const

export type Mark = (typeof stages)[number]

interface Memory {
  get(): readonly string[] | undefined
  set(ids: readonly string[]): void
}

const maxRemembered = 1000

/**
 * How far each of the user's messages has come, as far as this tab can prove. A commit's stages end with the run that
 * made it, so a message from before a reload, or from another tab, counts as saved until it is known to be stable.
 * Its state counts changes.
 */
export class Marks extends Observable<number> {
  readonly #node: ColonyNode
  readonly #memory: Memory
  /** Those of this run that are not stable yet, which the node's limit on its tail bounds. */
  readonly #underWay = new Map<string, Mark>()
  #stable: ReadonlySet<string>

  constructor(node: ColonyNode, memory: Memory) {
    super(0)
    this.#node = node
    this.#memory = memory
    this.#stable = new Set(memory.get())
  }

  of(id: string): Mark {
    return this.#underWay.get(id) ?? (this.#stable.has(id) ? 'stable' : 'saved')
  }

  /** The message shows before its commit is returned, so this has to start the commit itself. */
  async follow(id: string, start: () => Promise<Commit<unknown>>, group?: () => Group | undefined): Promise<void> {
    this.#underWay.set(id, 'saving')
    // A masked message that is sent again keeps its ID, and may have been stable before it was masked.
    if (this.#stable.has(id)) this.#keep([...this.#stable].filter((other) => other !== id))
    const commit = await start().catch((error: unknown) => {
      this.#underWay.delete(id)
      throw error
    })
    // Outside a group, and on leaving one, 'ordered' is reached without anyone having ordered anything.
    const isOrdered = commit.until('ordered').then(() => group?.()?.status.hasMajority === true)
    const onReaching = (stage: Stage, isTrue: Promise<boolean> | true = true): void => {
      Promise.all([isTrue, commit.until('saved'), commit.until(stage)]).then(
        ([holds]) => holds && this.#reach(id, stage),
        // The node has stopped, and the mark stays where it is.
        () => {},
      )
    }
    onReaching('saved')
    onReaching('ordered', isOrdered)
    onReaching('accepted')
    onReaching('stable')
  }

  /** Takes messages that are visible here. While the node's tail is empty, all that it has saved is stable. */
  review(visible: readonly string[]): void {
    const unknown = visible.filter((id) => !this.#underWay.has(id) && !this.#stable.has(id))
    if (unknown.length > 0 && this.#node.status.tail === 0) this.#remember(unknown)
  }

  #reach(id: string, stage: Stage): void {
    const mark = this.#underWay.get(id)
    if (mark === undefined || stages.indexOf(stage) <= stages.indexOf(mark)) return
    if (stage === 'stable') {
      this.#underWay.delete(id)
      this.#remember([id])
      return
    }
    this.#underWay.set(id, stage)
    this.publish(this.current() + 1)
  }

  #remember(ids: readonly string[]): void {
    this.#keep([...new Set([...(this.#memory.get() ?? []), ...this.#stable, ...ids])].slice(-maxRemembered))
  }

  #keep(all: readonly string[]): void {
    this.#stable = new Set(all)
    this.#memory.set(all)
    this.publish(this.current() + 1)
  }
}
