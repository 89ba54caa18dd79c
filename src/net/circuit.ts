import type { Logger } from '@libp2p/interface'
import { AbstractMultiaddrConnection, type SendResult } from '@libp2p/utils'
import type { Multiaddr } from '@multiformats/multiaddr'
import type { Uint8ArrayList } from 'uint8arraylist'
import { asError, MalformedError, NetworkError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { decode, encode } from '../wire/codec.ts'
import { type CircuitFrame, circuitFrame } from '../wire/relay-messages.ts'
import type { Link, Path } from './network.ts'
import type { OpenShortcut, Shortcut } from './shortcut.ts'

interface CircuitOptions {
  readonly link: Link
  readonly direction: 'inbound' | 'outbound'
  readonly remoteAddr: Multiaddr
  readonly log: Logger
  readonly openShortcut: OpenShortcut | undefined
}

/**
 * The bytes between two peers, which Noise runs over. They begin on a link through a relay, so nobody waits for a
 * shortcut, and move to one if it opens. Each side marks the place in its stream where it moved, so none is lost.
 */
export class Circuit extends AbstractMultiaddrConnection implements Path {
  readonly #link: Link
  readonly #openShortcut: OpenShortcut | undefined
  #shortcut: Shortcut | undefined
  #isSendingDirect = false
  /** Whether the other side has this side's mark, and so all that went through the relay. */
  #isHeard = false
  /** What has come over the shortcut ahead of the other side's mark. Undefined once the mark has. */
  #early: Uint8Array[] | undefined = []
  #earlyBytes = 0
  #signals = 0

  constructor({ link, openShortcut, ...init }: CircuitOptions) {
    super({ ...init, maxMessageSize: limits.maxCircuitBytes, maxReadBufferLength: limits.maxEarlyCircuitBytes })
    this.#link = link
    this.#openShortcut = openShortcut
    link.maxFrameBytes = limits.maxRelayedFrameBytes
    this.addEventListener('close', () => this.#release())
    void this.#read()
  }

  get isRelayed(): boolean {
    return !this.#isSendingDirect || this.#early !== undefined
  }

  shorten(): void {
    if (this.status !== 'open' || this.#shortcut) return
    try {
      this.#shortcut = this.#openShortcut?.(this.direction === 'outbound', {
        signal: (signal) => this.#tell({ type: 'signal', signal }),
        opened: () => this.#switch(),
        received: (bytes) => this.#receiveDirect(bytes),
        drained: () => this.safeDispatchEvent('drain'),
        closed: () => this.#loseShortcut(),
      })
    } catch {
      // The browser has all the connections that it allows, so this one stays relayed.
    }
  }

  sendData(data: Uint8ArrayList): SendResult {
    const path = (this.#isSendingDirect && this.#shortcut) || this.#link
    if (path === this.#link) this.#tell({ type: 'data', bytes: data.subarray() })
    else path.send(data.subarray())
    const canSendMore = path.queuedBytes < limits.batchBytes
    if (!canSendMore && path === this.#link) void this.#link.drained().then(() => this.safeDispatchEvent('drain'))
    return { sentBytes: data.byteLength, canSendMore }
  }

  sendReset(): void {
    this.#release()
  }

  async sendClose(): Promise<void> {
    this.#release()
  }

  /** The muxer's windows hold the other side back. */
  sendPause(): void {}

  sendResume(): void {}

  #tell(frame: CircuitFrame): void {
    this.#link.send(encode(circuitFrame, frame))
  }

  async #read(): Promise<void> {
    try {
      for (;;) this.#receive(decode(circuitFrame, await this.#link.read()))
    } catch (error) {
      if (this.isRelayed) this.onTransportClosed(asError(error))
    }
  }

  #receive(frame: CircuitFrame): void {
    const early = this.#early
    if (frame.type === 'signal') {
      if (++this.#signals > limits.maxSignals) throw new MalformedError('the other side signals without end')
      this.#shortcut?.hear(frame.signal)
    } else if (frame.type === 'heard') this.#isHeard = true
    else if (early === undefined) throw new MalformedError('the other side went back to the relay')
    else if (frame.type === 'data') this.onData(frame.bytes)
    else if (this.#shortcut === undefined) throw new MalformedError('the other side took a shortcut that is not there')
    else {
      this.#early = undefined
      this.#tell({ type: 'heard' })
      for (const bytes of early) this.onData(bytes)
    }
    if (this.#isHeard && !this.isRelayed) this.#link.close()
  }

  #switch(): void {
    if (this.#isSendingDirect) return
    this.#isSendingDirect = true
    this.#tell({ type: 'switched' })
  }

  #receiveDirect(bytes: Uint8Array): void {
    if (this.#early === undefined) this.onData(bytes)
    else if (bytes.length > 0) {
      this.#early.push(bytes)
      // Or a flood of tiny messages would take far more memory than their bytes.
      this.#earlyBytes += bytes.length + 64
      if (this.#earlyBytes > limits.maxEarlyCircuitBytes) this.abort(new NetworkError('the relay has fallen behind'))
    }
  }

  /** One that neither side has moved to is no loss. */
  #loseShortcut(): void {
    if (this.#isSendingDirect || this.#early === undefined) this.onTransportClosed()
    this.#shortcut?.close()
    this.#shortcut = undefined
  }

  #release(): void {
    this.#link.close()
    this.#shortcut?.close()
    this.#shortcut = undefined
  }
}
