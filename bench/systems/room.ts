export interface Post {
  readonly author: number
  readonly number: number
  readonly text: string
}

/** One member of a chat room, in any of the systems. */
export interface Client {
  post(post: Post): unknown
  posts(): readonly Post[] | Promise<readonly Post[]>
  goOffline(): unknown
  goOnline(): unknown
}

export interface RoomOptions {
  readonly size: number
  /** To the server. */
  readonly roundTripMs: number
  /** Told how many posts a client shows, when that changes. */
  readonly onCount: (client: number, count: number) => void
}

/** Resolves once every client is linked and has the empty room. */
export type OpenRoom = (options: RoomOptions) => Promise<Client[]>
