/** A request that the chat's rules refuse. Nothing was changed. */
export class ChatError extends Error {
  override readonly name = 'ChatError'
}
