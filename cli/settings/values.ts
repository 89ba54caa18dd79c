import { resolve } from 'node:path'

/** Reads one value, or throws an `Unreadable`. Paths start from `folder`. */
export type Parser<T> = (text: string, folder: string) => T

/** Its message is the remedy. */
export class Unreadable extends Error {}

export const text: Parser<string> = (given) => given

export const path: Parser<string> = (given, folder) => {
  // A shell would have expanded it, and a folder named ~ is never what was meant.
  if (/^~(?:[/\\]|$)/.test(given)) throw new Unreadable('Spell the path out, without ~')
  return resolve(folder, given)
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Parser<number> {
  return (given) => {
    if (/^\d+$/.test(given) && Number(given) >= least && Number(given) <= most) return Number(given)
    const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`
    throw new Unreadable(`Give a whole number ${range}, in digits alone`)
  }
}

export const boolean: Parser<boolean> = (given) => {
  if (/^(?:true|yes|on|1)$/i.test(given)) return true
  if (/^(?:false|no|off|0)$/i.test(given)) return false
  throw new Unreadable('Give true or false')
}

export function oneOf<const T extends string>(...words: readonly T[]): Parser<T> {
  return (given) => {
    const found = words.find((word) => word === given.toLowerCase())
    if (found === undefined) throw new Unreadable(`Give one of ${words.join(', ')}`)
    return found
  }
}

function inUnits(units: Readonly<Record<string, number>>, remedy: string): Parser<number> {
  return (given) => {
    const [, number, unit = ''] = /^(\d+(?:\.\d{1,2})?) ?([a-z]*)$/.exec(given.toLowerCase()) ?? []
    const value = Math.round(Number(number) * (Object.hasOwn(units, unit) ? (units[unit] as number) : Number.NaN))
    if (!Number.isSafeInteger(value)) throw new Unreadable(remedy)
    return value
  }
}

export const duration = inUnits(
  { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 },
  'Give a number and one of the units ms, s, m, h and d, such as 30d',
)

export const size = inUnits(
  { '': 1, b: 1, kb: 1e3, mb: 1e6, gb: 1e9, tb: 1e12, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30, tib: 2 ** 40 },
  'Give a number of bytes, or one with a unit, such as 50MB or 2GiB',
)

export interface HostAndPort {
  readonly host: string
  readonly port: number
}

/** A port alone is on loopback. */
export const hostAndPort: Parser<HostAndPort> = (given) => {
  const [, v6, name, port] = /^(?:\[([\da-f:]+)\]:|([\w.-]+):)?(\d{1,5})$/i.exec(given) ?? []
  if (!(Number(port) <= 65_535)) throw new Unreadable('Give a port, or a host and a port, such as 127.0.0.1:9464')
  return { host: v6 ?? name ?? '127.0.0.1', port: Number(port) }
}

export function urlOf({ host, port }: HostAndPort): string {
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`
}
