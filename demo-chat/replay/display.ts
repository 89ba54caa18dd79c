import type { WriteStream } from 'node:tty'
import { printable } from '../host/terminal.ts'

const clearLine = '\r\u001b[K'
const plainIntervalMs = 5000

/** Lines that stay, and a progress line: redrawn in place on a terminal, and printed now and then elsewhere. */
export class Display {
  readonly #stream: WriteStream
  readonly #startMs = performance.now()
  #lastProgressMs = this.#startMs

  constructor(stream: WriteStream) {
    this.#stream = stream
  }

  print(line: string): void {
    this.clearProgress()
    this.#stream.write(`${printable(line)}\n`)
  }

  event(text: string): void {
    this.print(this.#stamped(text))
  }

  progress(text: string): void {
    if (this.#stream.isTTY) {
      // A line that wraps could not be cleared. A terminal of unknown width has 0 columns.
      this.#stream.write(clearLine + printable(this.#stamped(text)).slice(0, (this.#stream.columns || 80) - 1))
    } else if (performance.now() - this.#lastProgressMs >= plainIntervalMs) {
      this.#lastProgressMs = performance.now()
      this.event(text)
    }
  }

  clearProgress(): void {
    if (this.#stream.isTTY) this.#stream.write(clearLine)
  }

  #stamped(text: string): string {
    return `${((performance.now() - this.#startMs) / 1000).toFixed(1).padStart(6)} s  ${text}`
  }
}
