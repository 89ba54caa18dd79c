import { formGroup, patience, share, startCore, startNodes, type User } from './cluster.ts'
import { addressAt } from './distance.ts'
import type { Client, Post, RoomOptions } from './room.ts'

export async function openColonyRoom({ size, roundTripMs, onCount }: RoomOptions, isGroup: boolean): Promise<Client[]> {
  const connect = [await addressAt((await startCore()).address, roundTripMs)]
  const nodes = await startNodes(size, connect)
  const enter = async ({ node, bucket }: User, place: number): Promise<Client> => {
    const log = bucket.log<Post>('room')
    await node.read(log, patience)
    node.subscribe(log.length, (length) => onCount(place, length))
    return {
      post: (post) => node.update(log.append(post)),
      posts: () => node.read(log),
      async goOffline() {
        await node.disconnect()
      },
      goOnline: () => node.migrate(connect),
    }
  }
  const clients = await Promise.all((await share(nodes)).map(enter))
  if (isGroup) await formGroup(nodes)
  return clients
}
