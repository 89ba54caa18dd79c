import { usePresence } from 'colony-edge/react'
import { useEffect, useState } from 'react'
import type { Place } from '../ui/place.ts'
import { postReport } from './host.ts'
import { type DeviceReport, reportMs, reportOf, reportTopic } from './reports.ts'

/**
 * Puts this device in the others' pictures, so it belongs wherever a workspace is open. The group hears by presence,
 * which outlives the host. The rest hear through the host, and only while the device has a way to a server.
 */
export function useDeviceReport({ config, node, bucket, group }: Place): void {
  const [report, setReport] = useState<DeviceReport>()
  usePresence(group, bucket, reportTopic, report)
  useEffect(() => {
    function send(): void {
      const next = reportOf(config.servers, node, group)
      setReport((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : next))
      if (next.server !== null || group?.status.server !== undefined) postReport(bucket.id, next)
    }
    send()
    const timer = window.setInterval(send, reportMs)
    return () => window.clearInterval(timer)
  }, [config, node, bucket.id, group])
}
