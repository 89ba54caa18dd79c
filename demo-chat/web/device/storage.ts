type Area = 'localStorage' | 'sessionStorage'

/** One JSON value in the browser's storage, which may be full or forbidden. This tab then remembers it until it closes. */
export class Stored<Value> {
  readonly #area: Area
  readonly #key: string
  #unsaved: Value | undefined

  constructor(area: Area, key: string) {
    this.#area = area
    this.#key = key
  }

  /** It reads the storage each time, since other tabs write it too. */
  get(): Value | undefined {
    try {
      return this.#unsaved ?? JSON.parse(window[this.#area].getItem(this.#key) ?? 'null') ?? undefined
    } catch {
      return undefined
    }
  }

  set(value: Value): void {
    try {
      window[this.#area].setItem(this.#key, JSON.stringify(value))
      this.#unsaved = undefined
    } catch {
      this.#unsaved = value
    }
  }
}
