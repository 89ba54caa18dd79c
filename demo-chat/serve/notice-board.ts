import type { DeviceReport } from '../web/network/reports.ts'

const maxNotices = 512
const noticeLifeMs = 5000

interface Notice {
  readonly workspace: string
  readonly report: DeviceReport
  readonly postedMs: number
}

/** Each device's latest report, through which devices that share no group see each other. */
export class NoticeBoard {
  /** Oldest first. */
  readonly #notices = new Map<string, Notice>()

  post(workspace: string, report: DeviceReport, nowMs: number): void {
    const key = `${workspace} ${report.id} ${report.device}`
    this.#notices.delete(key)
    this.#notices.set(key, { workspace, report, postedMs: nowMs })
    if (this.#notices.size > maxNotices) this.#notices.delete(this.#notices.keys().next().value as string)
  }

  read(workspace: string, nowMs: number): DeviceReport[] {
    return [...this.#notices.values()]
      .filter((notice) => notice.workspace === workspace && nowMs - notice.postedMs < noticeLifeMs)
      .map(({ report }) => report)
  }
}
