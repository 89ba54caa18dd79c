import { pathToFileURL } from 'node:url'
import { messageOf, quote } from '../../src/base/errors.ts'
import type { BorderOptions, CoreOptions, Procedure } from '../../src/server/index.ts'
import { usageFailure } from '../base/failure.ts'
import type { Settings } from '../settings/table.ts'
import { readText } from '../settings/text-file.ts'

const loopback = ['/ip4/127.0.0.1/tcp/0', '/ip4/127.0.0.1/tcp/0/ws']

async function serverOptions(settings: Settings): Promise<CoreOptions & BorderOptions> {
  const { dir, listen = loopback, origins, authenticate, relay, tlsCert, tlsKey } = settings
  const quota = Object.entries({ bytesPerHour: settings.quotaBytesPerHour, links: settings.quotaLinks }).filter(
    ([, bound]) => bound !== undefined,
  )
  if ((tlsCert === undefined) !== (tlsKey === undefined)) {
    throw usageFailure('Only one of tlsCert and tlsKey is given. Give both; one file may hold the two.')
  }
  const tls =
    tlsCert && tlsKey ? { cert: await readText(tlsCert, 'certificate'), key: await readText(tlsKey, 'key') } : undefined
  return {
    dir,
    listen,
    origins,
    authenticate,
    relay,
    tls,
    quota: quota.length > 0 ? Object.fromEntries(quota) : undefined,
  }
}

export async function coreOptions(settings: Settings): Promise<CoreOptions> {
  const { database, k, retention: retentionMs, procedures: path } = settings
  const procedures = path === undefined ? undefined : await loadProcedures(path)
  return { ...(await serverOptions(settings)), database, k, retentionMs, procedures }
}

export async function borderOptions(settings: Settings): Promise<BorderOptions> {
  const { connect, token, cacheObjects, cacheBytes } = settings
  if (!connect?.length) throw usageFailure('A border needs a server to hang under. Give its address with --connect.')
  return { ...(await serverOptions(settings)), connect, token, cacheObjects, cacheBytes }
}

async function loadProcedures(path: string): Promise<Record<string, Procedure>> {
  const exported: object = await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw usageFailure(
      `The procedures in ${quote(path)} cannot be loaded: ${quote(messageOf(error))}. Give an ES module.`,
    )
  })
  const found = Object.entries(exported).filter(([name, value]) => name !== 'default' && typeof value === 'function')
  if (found.length === 0) throw usageFailure(`${quote(path)} exports no function by name. Export each procedure.`)
  return Object.fromEntries(found)
}
