import { usePresence } from 'colony-edge/react'
import { useEffect, useState } from 'react'
import type { DemoConfig } from '../../config.ts'
import type { Place } from '../place.ts'
import { postReport } from './host.ts'
import type { DeviceReport } from './reports.ts'

export const reportTopic = 'network'
const reportMs = 1000

type Reporting = Pick<Place, 'config' | 'node' | 'group'>

/** By its peer ID, because another member may reach the same server at another address. */
export function serverAt({ servers }: DemoConfig, address: string | undefined): string | undefined {
  const peerOf = (of: string): string | undefined => of.split('/').at(-1)
  return address && servers.find((server) => peerOf(server.address) === peerOf(address))?.name
}

export function reportOf({ config, node, group }: Reporting): DeviceReport {
  const { server, base, tail } = node.status
  return {
    id: node.id,
    device: node.device,
    server: serverAt(config, server) ?? null,
    group: group?.id ?? null,
    isSyncPoint: group?.status.isSyncPoint ?? false,
    base,
    tail,
  }
}

/**
 * Puts this device in the others' pictures, so it belongs wherever a workspace is open. The group hears by presence,
 * which outlives the host. The rest hear through the host, and only while the device has a way to a server.
 */
export function useDeviceReport({ config, node, bucket, group }: Place): void {
  const [report, setReport] = useState<DeviceReport>()
  usePresence(group, bucket, reportTopic, report)
  useEffect(() => {
    function send(): void {
      const next = reportOf({ config, node, group })
      setReport((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : next))
      if (next.server !== null || group?.status.server !== undefined) postReport(bucket.id, next)
    }
    send()
    const timer = window.setInterval(send, reportMs)
    return () => window.clearInterval(timer)
  }, [config, node, bucket.id, group])
}
