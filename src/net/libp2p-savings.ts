import type { MessageStream, Stream, Upgrader } from '@libp2p/interface'

/** An eighth of the smallest window, so the other side never waits for less. */
const grantBytes = 32 * 1024

interface YamuxStream {
  recvWindow: number
  recvWindowCapacity: number
  sendWindowUpdate(): void
}

interface NoiseStream {
  decoder: { lengthDecoder(buffered: { readonly length: number }): number }
}

/**
 * Yamux answers every frame with a window update, which doubles the packets of a link that carries short messages.
 * There is no option for it. The stream must have been negotiated, since its first update also acknowledges it.
 */
export function gatherWindowUpdates(stream: Stream & Partial<YamuxStream>): void {
  const send = stream.sendWindowUpdate?.bind(stream)
  if (send === undefined) return
  stream.sendWindowUpdate = () => {
    const { recvWindow = Number.POSITIVE_INFINITY, recvWindowCapacity = 0 } = stream
    if (recvWindow - recvWindowCapacity >= grantBytes) send()
  }
}

/** Noise finds the end of each packet by throwing, and a stack trace costs more than decrypting a short message. */
export function spareStackTraces(upgrader: Upgrader): void {
  for (const factory of upgrader.getStreamMuxers().values()) {
    const create = factory.createStreamMuxer.bind(factory)
    factory.createStreamMuxer = (stream: MessageStream & Partial<NoiseStream>) => {
      const { decoder } = stream
      const decode = decoder?.lengthDecoder
      // It takes a length of 0 with no prefix yet for a message that has not all come.
      if (decode) decoder.lengthDecoder = (buffered) => (buffered.length < 2 ? 0 : decode(buffered))
      return create(stream)
    }
  }
}
