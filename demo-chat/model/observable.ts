/** A value that others can follow. Both members may be passed around unbound, as React's stores are. */
export class Observable<State> {
  readonly #listeners = new Set<(state: State) => void>()
  #state: State

  constructor(state: State) {
    this.#state = state
  }

  readonly current = (): State => this.#state

  /** Calls `listener` after each change, until the returned function is called. */
  readonly subscribe = (listener: (state: State) => void): (() => void) => {
    this.#listeners.add(listener)
    return () => void this.#listeners.delete(listener)
  }

  protected publish(state: State): void {
    this.#state = state
    for (const listener of [...this.#listeners]) listener(state)
  }
}
