import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { HocuspocusProvider, HocuspocusProviderWebsocket } from '@hocuspocus/provider'
import { WebSocket, WebSocketServer } from 'ws'
import * as Y from 'yjs'
import { spawn } from '../harness/process.ts'
import { inTurn, poll, times } from '../harness/tools.ts'
import type { Commands } from '../hosts/hocuspocus.ts'
import { portAt } from './distance.ts'
import type { Client, Post, RoomOptions } from './room.ts'

function enter(document: Y.Doc, onCount: (count: number) => void): Pick<Client, 'post' | 'posts'> {
  const array = document.getArray<Post>('room')
  array.observe(() => onCount(array.length))
  return { post: (post) => array.push([post]), posts: () => array.toArray() }
}

export async function openHocuspocusRoom({ size, roundTripMs, onCount }: RoomOptions): Promise<Client[]> {
  const server = await spawn<Commands>('hosts/hocuspocus.ts')
  const url = `ws://127.0.0.1:${await portAt(await server.ask.start(), roundTripMs)}`
  return inTurn(size, async (place) => {
    const document = new Y.Doc()
    const connect = (): { socket: HocuspocusProviderWebsocket; provider: HocuspocusProvider } => {
      const socket = new HocuspocusProviderWebsocket({ url, WebSocketPolyfill: WebSocket })
      const provider = new HocuspocusProvider({ websocketProvider: socket, name: 'room', document })
      provider.attach()
      return { socket, provider }
    }
    let link = connect()
    await poll('Hocuspocus synced', () => link.provider.isSynced)
    return {
      ...enter(document, (count) => onCount(place, count)),
      // A provider that is only disconnected queues each update, and is far slower to catch up.
      goOffline() {
        link.provider.destroy()
        link.socket.destroy()
      },
      goOnline() {
        link = connect()
      },
    }
  })
}

/** Each sends its updates straight to each other one, which is the least that any provider could do. */
export async function openMeshRoom({ size, onCount }: RoomOptions): Promise<Client[]> {
  const documents = times(size, () => new Y.Doc())
  const listen = async (document: Y.Doc): Promise<number> => {
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 })
    sockets.on('connection', (socket) => socket.on('message', (update: Buffer) => Y.applyUpdate(document, update, 1)))
    await once(sockets, 'listening')
    return (sockets.address() as AddressInfo).port
  }
  const ports = await Promise.all(documents.map(listen))
  const unsupported = (): never => {
    throw new Error('The mesh cannot catch up, so it stays online.')
  }
  return inTurn(size, async (place) => {
    const document = documents[place] as Y.Doc
    const sockets = ports.toSpliced(place, 1).map((port) => new WebSocket(`ws://127.0.0.1:${port}`))
    await Promise.all(sockets.map((socket) => once(socket, 'open')))
    document.on('update', (update, origin) => {
      if (origin === null) for (const socket of sockets) socket.send(update)
    })
    return { ...enter(document, (count) => onCount(place, count)), goOffline: unsupported, goOnline: unsupported }
  })
}
