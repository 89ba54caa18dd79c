import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from 'node:readline'
import { type Print, printable, printTo } from '../host/terminal.ts'

/** Takes lines from standard input, and on a terminal prints above the one that is being typed. */
export class Screen {
  readonly lines: AsyncIterableIterator<string>
  readonly #input: Interface
  #isPrompting = process.stdin.isTTY === true && process.stdout.isTTY === true

  constructor() {
    this.#input = createInterface({ input: process.stdin, output: this.#isPrompting ? process.stdout : undefined })
    // Lines that come before there is an iterator would be lost.
    this.lines = this.#input[Symbol.asyncIterator]()
    this.#input.once('close', () => {
      this.#wipe()
      this.#isPrompting = false
    })
  }

  readonly print: Print = (line) => {
    const rows = this.#wipe()
    printTo(process.stdout)(line)
    if (!this.#isPrompting) return
    // Readline redraws from as many rows up as it last used.
    process.stdout.write('\n'.repeat(rows))
    this.#input.prompt(true)
  }

  ask(label: string): void {
    this.#input.setPrompt(`${printable(label)}> `)
    if (this.#isPrompting) this.#input.prompt(true)
  }

  async close(): Promise<void> {
    this.#input.close()
  }

  /** Gives how many rows the typed line had wrapped over. */
  #wipe(): number {
    if (!this.#isPrompting) return 0
    const { rows } = this.#input.getCursorPos()
    moveCursor(process.stdout, 0, -rows)
    cursorTo(process.stdout, 0)
    clearScreenDown(process.stdout)
    return rows
  }
}
