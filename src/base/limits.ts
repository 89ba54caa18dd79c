const KiB = 1024
const MiB = 1024 * KiB

/** Every bound on size and count. docs/limits.md says what happens at each. */
export const limits = {
  maxNameChars: 1024,
  maxValueDepth: 64,
  maxTransactionBytes: 4 * MiB,
  maxTransactionObjects: 4096,
  /** Transactions stop sharing an envelope at any of these three. */
  sharedEnvelopeBytes: 256 * KiB,
  sharedEnvelopeObjects: 64,
  maxEnvelopeTransactions: 4096,
  maxEnvelopeBytes: 8 * MiB,
  maxTailBytes: 256 * MiB,
  maxCachedObjects: 100_000,
  defaultCacheObjects: 50_000,
  defaultCacheBytes: 1024 * MiB,
  /** A checkpoint is due once an object's journal has grown by this much, and by as much as the last one took. */
  checkpointBytes: 32 * KiB,
  /** How many objects a keeper is asked for at once, and has waiting. */
  maxDueObjects: 1024,
  /** One step of pruning ends at either of these. */
  prunedBytesPerStep: 4 * MiB,
  prunedPerScan: 4096,
  /** LevelDB is compacted after this much has been written: the one while it is in use, the other once it rests. */
  compactBusyBytes: 16 * MiB,
  compactRestingBytes: 512 * KiB,
  /** In a larger store, what LevelDB leaves by itself is a small share. */
  maxCompactedBytes: 256 * MiB,
  /** How many dots a node remembers to have become stable, for versions that name them. */
  rememberedDots: 4096,
  /** What a client gathers of long replies before they take effect. */
  maxCatchUpBytes: 1024 * MiB,
  maxConcurrentCalls: 16,
  /** The arguments of a procedure with the caller's tail, and also what it returns. */
  maxCallBytes: 12 * MiB,
  /** The connections that one process reads PostgreSQL over. One more holds the lock and writes. */
  databaseReaders: 4,
  /** How many records a backup reads at once. */
  dumpedPerPage: 256,
  maxCores: 256,
  maxReaders: 10_000,
  /** The wrapped keys in one envelope. */
  maxShareBytes: 1 * MiB,
  maxListedBuckets: 100_000,
  /** How many operations a rule may name. */
  maxOperationNames: 64,
  /** How much of its stable work a node keeps, to hand it back if it is masked later. */
  keptWorkBytes: 4 * MiB,
  /** How many collaboration groups' views of one object stay open, beside those that are subscribed to. */
  maxOpenViews: 8,
  /** Per bucket, for how many names a node remembers the type. */
  rememberedNames: 10_000,
  /** A writer starts a new page of a log at either of these. */
  pageEntries: 128,
  pageBytes: 32 * KiB,
  /** For how many pages a paged log remembers where they are. */
  rememberedPages: 1024,
  maxUndoSteps: 1000,

  /** Envelopes and entries are sent in batches of about this size. */
  batchBytes: 1 * MiB,
  /** A longer message is sent in chunks of this size. */
  maxChunkBytes: 2 * MiB,
  /** What a server takes from a client in one message. */
  maxUpwardMessageBytes: 16 * MiB,
  /** What is taken from a server, a peer core or a group member in one message. */
  maxDownwardMessageBytes: 256 * MiB,
  /** What a link takes before the other side has proved the invite. */
  maxGreetingBytes: 16 * KiB,
  /** A link whose other side has left this much unread is closed. */
  maxUnreadBytes: 512 * MiB,
  maxConnections: 10_000,
  maxAddresses: 16,
  maxTokenBytes: 8 * KiB,
  /** How many identities a server with a quota keeps count for. */
  maxAccounts: 100_000,
  minPassphraseChars: 8,

  maxUnconfirmedAdvances: 4,
  /** A slower client is served from the disk instead. */
  maxQueuedFeedBytes: 4 * MiB,
  maxConcurrentFetches: 32,
  maxPermitsPerBucket: 10_000,
  /** The permits of others that a border or a group member keeps. All of them must fit in one upward frame. */
  maxHeldPermits: 65_536,
  /** A server checks this many signatures for one client, and then lets the others have a turn. */
  signaturesPerTurn: 64,
  maxTrackedOrigins: 100_000,
  /** How many origins a sync point asks about at once, beside those that it pushes. */
  trackedAtOnce: 4096,
  /** How much of its large entries a journal keeps decoded. */
  recentEntryBytes: 2 * MiB,
  /** How many of its last entries a core keeps in memory, within `batchBytes`. */
  latestEntries: 256,
  verifiedEnvelopes: 4096,
  verifyingKeys: 4096,

  /** How many nodes of one browser profile may have one `dir` open. */
  maxTabs: 32,
  /** At how many of its servers a node can be reached. */
  maxRelays: 8,
  /** How many relayed links one listener has at a relay, and how many calls it answers at once. */
  maxCircuits: 128,
  /** For each link of an identity's quota, how many it may have to the relay. */
  relayedPerLink: 64,
  /** One message of a relayed link, on either way. Every browser's data channels take this much. */
  maxCircuitBytes: 64 * KiB,
  maxRelayedFrameBytes: 65 * KiB,
  /** What may come over WebRTC while earlier bytes are still on their way through the relay. */
  maxEarlyCircuitBytes: 8 * MiB,
  maxSignals: 256,

  maxMembers: 32,
  maxVoters: 5,
  maxGroupLinks: 128,
  /** A member further behind than this gets a snapshot instead of the log. */
  retainedSteps: 256,
  maxUndeliveredSteps: 256,
  /** Ordering messages that are kept for an epoch that has not begun here. */
  maxEarlyMessages: 256,
  maxEarlyBytes: 64 * MiB,
  /** How far past its last executed instance a member takes part in another's. Beyond that it catches up first. */
  maxInstancesAhead: 64,
  /** A group transaction is run again if more writes than this were ordered while it was open. */
  certifiedWrites: 16_384,
  maxGroupAttempts: 64,
  /** How many of its objects a group transaction that waits for its turn names. */
  maxTurnObjects: 64,
  maxGroupNameChars: 48,
  maxPresenceBytes: 16 * KiB,
  maxPresenceTopics: 64,
  /** How many devices are remembered from discovery and from former members' directions. */
  maxSightings: 256,
  /** For how many of the groups that it has left a node passes joiners on. */
  maxFormerGroups: 8,
  /** An mDNS packet that fits in one Ethernet frame, with room for a tunnel's headers. */
  maxSentPacketBytes: 1400,
  /** RFC 6762, section 17. */
  maxHeardPacketBytes: 9000,
} as const

/** Every period and time-out. */
export const timing = {
  waitMs: 10_000,
  dialMs: 5000,
  minRetryMs: 50,
  maxRetryMs: 5000,
  /** The pause between tries of a preferred server doubles from the one to the other. */
  minReturnMs: 5000,
  maxReturnMs: 60_000,
  pingMs: 4000,
  silentLinkMs: 12_000,
  /** A link that has carried no message for the one rests for the other between pings. */
  quietLinkMs: 8000,
  restingLinkMs: 28_000,
  /** For how long transactions that keep coming, turn after turn, gather in one envelope. */
  gatherMs: 250,
  /** How often a full WebSocket is looked at, and how long a closing one waits for the other side. */
  socketPollMs: 10,
  socketCloseMs: 2000,
  /** How often timers are looked at in a hidden tab. */
  hiddenTickMs: 50,
  /** How long a tab waits for the store that it had before a reload. */
  reloadMs: 500,
  /** How often a tab looks whether another has gone. */
  abandonedMs: 1000,
  statusMs: 500,
  /** How long a server waits to catch up with a client's base before it turns the client away. */
  reachMs: 2000,
  /** How long a live view waits for an object once another that it has read has changed. It doubles, up to 64 times this. */
  outdatedMs: 250,
  /** How long a first read waits for the node's base to catch up with the server that answered it. */
  freshnessMs: 1000,
  permitMs: 3_600_000,
  permitCheckMs: 60_000,
  shareKeysMs: 500,
  defaultInvitationMs: 7 * 24 * 3_600_000,
  /** How far a device's clock may run ahead of its servers' before it is ignored. */
  maxClockLeadMs: 60_000,

  /** How long after a cache has outgrown a bound, or taken a checkpoint, it is tidied. */
  tidyMs: 250,
  /** A store with no write for this long rests. */
  restMs: 1000,
  defaultRetentionMs: 30 * 24 * 3_600_000,
  /** A core prunes and asks keepers four times per retention period, but within these bounds. */
  minUpkeepMs: 50,
  maxUpkeepMs: 10_000,
  /** The pause before keepers are asked again for one object doubles from the one to the other. */
  minRemindMs: 1000,
  maxRemindMs: 3_600_000,
  /** How often a node that waits for a version asks for it again. */
  seekMs: 1000,
  /** How long a procedure may run. */
  callMs: 60_000,
  databaseConnectMs: 5000,
  databasePingMs: 1000,
  /** PostgreSQL ends a session that has been silent for this long, which frees the lock of a process that hangs. */
  databaseIdleMs: 5000,
  /** How long a statement may take. That includes waiting for the lock, so it is well above `databaseIdleMs`. */
  databaseAnswerMs: 15_000,
  groupTickMs: 100,
  heartbeatMs: 300,
  suspectMs: 1500,
  evictMs: 20_000,
  fastPathMs: 100,
  recoverMs: 500,
  maxRecoverMs: 8000,
  /** How long a member does without a majority before it gives up on ordering and uses its own server link. */
  majorityMs: 3000,
  joinRetryMs: 1000,
  /** The pause before a node with no seat asks one former member for directions again doubles up to this. */
  maxDirectionsMs: 30_000,
  /** How long a group transaction lets one other member's go first. */
  turnMs: 2000,
  /** How long `findGroups` listens for answers. */
  findMs: 1000,
  /** Node has no event for a change of network interfaces. */
  interfaceScanMs: 1000,
  questionGapMs: 250,
  /** Half of what RFC 6762 asks for, so that an mDNS answer that had to wait still falls within `findMs`. */
  answerGapMs: 500,
  /** Every member hears a question at once, and their answers should not collide. */
  answerDelayMs: 100,
  /** At most `limits.maxSightings` are passed on in this time, since each may start a dial. */
  sightingWindowMs: 500,
} as const
