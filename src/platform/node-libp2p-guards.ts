import type { StreamMuxer } from '@libp2p/interface'
import { NetworkError } from '../base/errors.ts'
import { type Components, maxWindowBytes } from '../net/libp2p-network.ts'

type Yamux = StreamMuxer & { readonly decoder?: { readonly buffer?: { readonly byteLength: number } } }

/** Mends what libp2p has no option for, and what matters to a host that anyone can connect to. */
export function guardLibp2p({ connectionManager: manager, upgrader }: Components): void {
  // It lists all connections twice for each that it accepts, in a time that grows with the square of their number.
  const listed = manager.getConnections.bind(manager)
  manager.getConnections = (peer) => (peer ? listed(peer) : [...manager.getConnectionsMap().values()].flat())

  // Yamux gathers a frame of up to 4 GiB before it looks whether the window allows it.
  for (const factory of upgrader.getStreamMuxers().values()) {
    const create = factory.createStreamMuxer.bind(factory)
    factory.createStreamMuxer = (stream) => {
      const muxer: Yamux = create(stream)
      stream.addEventListener('message', () => {
        if ((muxer.decoder?.buffer?.byteLength ?? 0) > 2 * maxWindowBytes)
          stream.abort(new NetworkError('a frame is too long'))
      })
      return muxer
    }
  }
}
