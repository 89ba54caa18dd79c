import { limits } from '../../src/base/limits.ts'
import { boolean, duration, hostAndPort, oneOf, type Parser, path, size, text, wholeNumber } from './values.ts'

export interface Setting<T> {
  /** What the help calls its value. A switch has none. */
  readonly shape: string
  readonly help: string
  readonly parse: Parser<T>
  /** Its flag can be repeated, and commas part its values. */
  readonly isList?: true
  /** No message shows it. */
  readonly isSecret?: true
}

const one = <T>(shape: string, parse: Parser<T>, help: string): Setting<T> => ({ shape, parse, help })
const secret = (shape: string, help: string): Setting<string> => ({ ...one(shape, text, help), isSecret: true })
const many = (shape: string, help: string): Setting<string> & { readonly isList: true } => ({
  ...one(shape, text, `${help}; repeatable`),
  isList: true,
})

/** Every setting, by its key in a file. Its flag and its variable follow from that. */
export const table = {
  dir: one('DIR', path, 'The folder of the store'),
  database: secret('URL', 'A postgres:// URL, to keep the store there in place of a folder'),
  k: one(
    'N',
    wholeNumber(1, limits.maxCores),
    'How many cores must hold a transaction before others see it (default 1)',
  ),
  peers: many('ADDRESS', 'Another core. Those given replace the remembered ones'),
  retention: one('TIME', duration, 'For how long earlier versions stay readable (default 30d)'),
  procedures: one('FILE', path, 'A module whose exported functions clients may call'),
  connect: many('ADDRESS', 'A server to hang under, in order of preference'),
  token: secret('TOKEN', 'What to show those servers'),
  cacheObjects: one('N', wholeNumber(1), 'How many objects to cache (default 50000)'),
  cacheBytes: one('SIZE', size, 'How much of them to cache (default 1GiB)'),
  listen: many('ADDRESS', 'A multiaddr, such as /ip4/0.0.0.0/tcp/4100/ws (default: TCP and /ws on loopback)'),
  tlsCert: one('FILE', path, 'The certificate chain, in PEM, for addresses that end in /tls/ws'),
  tlsKey: one('FILE', path, 'Its private key, in PEM'),
  origins: many('ORIGIN', 'A site whose pages may connect, such as https://example.com'),
  authenticate: secret('TOKEN', 'The token that clients must show (default: none)'),
  quotaBytesPerHour: one('SIZE', size, 'How much one identity may upload'),
  quotaLinks: one('N', wholeNumber(1), 'How many links one identity may have'),
  relay: one('BOOLEAN', boolean, 'Whether clients may link to each other through it (default true)'),
  monitor: one('[HOST:]PORT', hostAndPort, 'Where /health, /metrics and /status are served over HTTP'),
  logLevel: one('LEVEL', oneOf('info', 'warn', 'error'), 'The least that is logged: info (default), warn or error'),
  port: one('N', wholeNumber(0, 65_535), 'The port of the page (default 8080); 0 picks a free one'),
  lan: one('', boolean, 'Open the page to other devices too, over HTTPS'),
  json: one('', boolean, 'Print JSON'),
} as const

type Table = typeof table
export type Key = keyof Table

export type Settings = {
  readonly [K in Key]?: Table[K] extends { isList: true } ? readonly string[] : ReturnType<Table[K]['parse']>
}

const singulars: Partial<Record<Key, string>> = { peers: 'peer', origins: 'origin' }

export function flagOf(key: Key): string {
  return singulars[key] ?? key.replace(/[A-Z]/g, '-$&').toLowerCase()
}

export function variableOf(key: Key): string {
  return `COLONY_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`
}
