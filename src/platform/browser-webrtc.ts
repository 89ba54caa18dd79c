import { InvalidArgumentError, messageOf, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import type { OpenShortcut } from '../net/shortcut.ts'
import { browserClock } from './browser-clock.ts'
import type { IceServer } from './environment.ts'

/** How long a closing data channel has to tell the other side. */
const lingerMs = 1000

/** Shortcuts over WebRTC data channels. There are none in a worker. */
export function webRtcShortcuts(given: readonly IceServer[] = []): OpenShortcut | undefined {
  if (typeof RTCPeerConnection === 'undefined') return undefined
  const configuration = checked(given)
  return (isCaller, events) => {
    const connection = new RTCPeerConnection(configuration)
    const channel = connection.createDataChannel('colony', { negotiated: true, id: 0 })
    channel.binaryType = 'arraybuffer'
    channel.bufferedAmountLowThreshold = limits.batchBytes / 2
    channel.onopen = events.opened
    channel.onclose = events.closed
    channel.onbufferedamountlow = events.drained
    channel.onmessage = ({ data }) =>
      data instanceof ArrayBuffer ? events.received(new Uint8Array(data)) : events.closed()
    connection.onconnectionstatechange = () => connection.connectionState === 'failed' && events.closed()
    connection.onicecandidate = ({ candidate }) => candidate && events.signal(JSON.stringify({ candidate }))
    const describe = async (): Promise<void> => {
      await connection.setLocalDescription()
      events.signal(JSON.stringify({ sdp: connection.localDescription?.sdp }))
    }
    const hear = async (signal: string): Promise<void> => {
      const { sdp, candidate } = JSON.parse(signal) as { sdp?: string; candidate?: RTCIceCandidateInit }
      if (sdp === undefined) return connection.addIceCandidate(candidate)
      await connection.setRemoteDescription({ type: isCaller ? 'answer' : 'offer', sdp })
      if (!isCaller) await describe()
    }
    if (isCaller) describe().catch(events.closed)
    return {
      get queuedBytes() {
        return channel.bufferedAmount
      },
      hear: (signal) => void hear(signal).catch(events.closed),
      send: (bytes) => channel.send(bytes as Uint8Array<ArrayBuffer>),
      close() {
        channel.close()
        browserClock.after(lingerMs, () => connection.close())
      },
    }
  }
}

function checked(iceServers: readonly IceServer[]): RTCConfiguration {
  try {
    const configuration = { iceServers: structuredClone(iceServers) as RTCIceServer[] }
    if (!Array.isArray(iceServers) || iceServers.length > 0) new RTCPeerConnection(configuration).close()
    return configuration
  } catch (cause) {
    throw new InvalidArgumentError(
      `iceServers cannot be used: ${quote(messageOf(cause))}. Give an array such as [{ urls: 'stun:stun.example.com' }].`,
      { cause },
    )
  }
}
