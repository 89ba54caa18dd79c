/** A direct, ordered and reliable path that takes a relayed link's bytes once it is open. */
export interface Shortcut {
  readonly queuedBytes: number
  /** Takes what the other side's shortcut has signalled. */
  hear(signal: string): void
  /** At most `limits.maxCircuitBytes`. */
  send(bytes: Uint8Array): void
  close(): void
}

interface ShortcutEvents {
  /** It has something to tell the other side's shortcut. */
  signal(signal: string): void
  opened(): void
  received(bytes: Uint8Array): void
  /** Its queue has become short. */
  drained(): void
  /** It has ended, or could not be opened. */
  closed(): void
}

export type OpenShortcut = (isCaller: boolean, events: ShortcutEvents) => Shortcut
