import { type AutomergeUrl, ImmutableString, Repo } from '@automerge/automerge-repo'
import { WebSocketClientAdapter } from '@automerge/automerge-repo-network-websocket'
import { spawn } from '../harness/process.ts'
import { inTurn } from '../harness/tools.ts'
import type { Commands } from '../hosts/automerge.ts'
import { portAt } from './distance.ts'
import type { Client, RoomOptions } from './room.ts'

/** A post is one value, as it is in the other systems, and not a map with a text that others could edit. */
interface Room {
  readonly posts: ImmutableString[]
}

export async function openAutomergeRoom({ size, roundTripMs, onCount }: RoomOptions): Promise<Client[]> {
  const server = await spawn<Commands>('hosts/automerge.ts')
  const url = `ws://127.0.0.1:${await portAt(await server.ask.start(), roundTripMs)}`
  let room: AutomergeUrl | undefined
  return inTurn(size, async (place) => {
    const repo = new Repo({ network: [new WebSocketClientAdapter(url)] })
    await repo.networkSubsystem.whenReady()
    const handle = room === undefined ? repo.create<Room>({ posts: [] }) : await repo.find<Room>(room)
    room = handle.url
    handle.on('change', ({ doc }) => onCount(place, doc.posts.length))
    return {
      post: (post) => handle.change(({ posts }) => void posts.push(new ImmutableString(JSON.stringify(post)))),
      posts: () => handle.doc().posts.map((post) => JSON.parse(String(post))),
      goOffline: () => repo.networkSubsystem.disconnect(),
      goOnline: () => repo.networkSubsystem.reconnect(),
    }
  })
}
