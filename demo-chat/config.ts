/** One server of the demo's cluster, at an address that whoever asked can reach. */
export interface ServerEntry {
  readonly name: string
  readonly kind: 'core' | 'border'
  readonly address: string
}

/** What the demo serves at `/config.json`. */
export interface DemoConfig {
  /** In order of preference. */
  readonly servers: readonly ServerEntry[]
  /** Whether the one who asked may stop and start the cores. */
  readonly isLocal: boolean
  /** Where other devices find the page, if it is open to the LAN. */
  readonly lanUrl?: string
}
