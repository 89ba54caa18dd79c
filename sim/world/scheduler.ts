interface Task {
  readonly atMs: number
  readonly order: number
  action: (() => void) | undefined
}

function isBefore(a: Task, b: Task): boolean {
  return a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order)
}

/** More tasks than this in one run means that something spins. */
const maxTasks = 3_000_000

/** Virtual time. It runs one task, lets every promise that can settle do so, and only then runs the next. */
export class Scheduler {
  nowMs = 0
  /** A binary heap. */
  readonly #tasks: Task[] = []
  #count = 0

  after(delayMs: number, action: () => void): () => void {
    const task: Task = { atMs: this.nowMs + Math.max(0, delayMs), order: this.#count++, action }
    const tasks = this.#tasks
    let place = tasks.length
    for (let parent = (place - 1) >> 1; place > 0 && isBefore(task, tasks[parent] as Task); parent = (place - 1) >> 1) {
      tasks[place] = tasks[parent] as Task
      place = parent
    }
    tasks[place] = task
    return () => {
      task.action = undefined
    }
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve))
  }

  /** Runs tasks until `work` settles. It rejects with what a task throws. */
  run<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let isOver = false
      work.then(resolve, reject).then(() => {
        isOver = true
      })
      // A tick that is queued from a microtask runs only once all microtasks have.
      const stepLater = (): void => process.nextTick(step)
      const step = (): void => {
        if (isOver) return
        try {
          this.#runNext()
          Promise.resolve().then(stepLater)
        } catch (error) {
          reject(error)
        }
      }
      Promise.resolve().then(stepLater)
    })
  }

  #runNext(): void {
    if (this.#count > maxTasks) throw new Error(`the run took more than ${maxTasks} steps, so something spins`)
    for (let task = this.#pop(); task; task = this.#pop()) {
      if (task.action === undefined) continue
      this.nowMs = task.atMs
      task.action()
      return
    }
    throw new Error('nothing is left to run, and the run has not ended')
  }

  #pop(): Task | undefined {
    const tasks = this.#tasks
    const first = tasks[0]
    const last = tasks.pop()
    if (last === undefined || last === first) return first
    let place = 0
    for (let child = 1; child < tasks.length; child = 2 * place + 1) {
      if (child + 1 < tasks.length && isBefore(tasks[child + 1] as Task, tasks[child] as Task)) child++
      if (!isBefore(tasks[child] as Task, last)) break
      tasks[place] = tasks[child] as Task
      place = child
    }
    tasks[place] = last
    return first
  }
}
