import { useEffect, useState } from 'react'
import type { DeviceReport, HostReport } from './reports.ts'

const pollMs = 500
const answerMs = 4000
const switchMs = 30_000

export interface HostState {
  /** The latest that came, however old. */
  readonly report: HostReport | undefined
  readonly isDown: boolean
}

async function ask(path: string, timeoutMs: number, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, { ...init, cache: 'no-store', signal: AbortSignal.timeout(timeoutMs) }).catch(
    (cause: unknown) => Promise.reject(new Error('The host does not answer. Is the demo running?', { cause })),
  )
  if (!response.ok) throw new Error(await response.text())
  return response
}

const pathOf = (workspace: string): string => `/workspaces/${encodeURIComponent(workspace)}/network`

export async function setRunning(server: string, isRunning: boolean): Promise<void> {
  await ask(`/servers/${server}/${isRunning ? 'start' : 'stop'}`, switchMs, { method: 'POST' })
}

/** One that is lost is soon replaced by the next. */
export function postReport(workspace: string, report: DeviceReport): void {
  ask(pathOf(workspace), answerMs, { method: 'POST', body: JSON.stringify(report) }).catch(() => {})
}

/** Follows what the demo's process knows of its servers and of this workspace's devices. */
export function useHost(workspace: string): HostState {
  const [state, setState] = useState<HostState>({ report: undefined, isDown: false })
  useEffect(() => {
    let timer: number | undefined
    let isStopped = false
    async function poll(): Promise<void> {
      const report = await ask(pathOf(workspace), answerMs)
        .then((response) => response.json() as Promise<HostReport>)
        .catch(() => undefined)
      if (isStopped) return
      setState((last) => ({ report: report ?? last.report, isDown: report === undefined }))
      timer = window.setTimeout(poll, pollMs)
    }
    void poll()
    return () => {
      isStopped = true
      window.clearTimeout(timer)
    }
  }, [workspace])
  return state
}
