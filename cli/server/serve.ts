import type { ServerResponse } from 'node:http'
import { pipeline } from 'node:stream/promises'
import { type Resources, withResources } from '../../demo-chat/host/resources.ts'
import { ignore } from '../../src/base/async.ts'
import { pause } from '../../src/net/dialing.ts'
import type { Environment } from '../../src/platform/environment.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { openBorder } from '../../src/server/border.ts'
import { type Core, openCore } from '../../src/server/core.ts'
import type { Store } from '../../src/store/store.ts'
import type { Context } from '../base/context.ts'
import { exitCodes, Failure } from '../base/failure.ts'
import type { Invocation } from '../settings/resolve.ts'
import type { Settings } from '../settings/table.ts'
import { archiveOf } from './archive.ts'
import { blank, logChanges } from './changes.ts'
import { openControl } from './control.ts'
import { listenHttp } from './http.ts'
import { logTo } from './log.ts'
import { monitorRoutes } from './monitor.ts'
import { borderOptions, coreOptions } from './options.ts'
import { type Report, reportOnBorder, reportOnCore } from './report.ts'

const watchMs = 500

interface Running {
  readonly environment: Environment
  report(): Report
  close(): Promise<void>
}

export async function serveCore({ settings }: Invocation, context: Context): Promise<number> {
  const options = await coreOptions(settings)
  return serve(settings, context, async () => {
    const environment = await openEnvironment(options, 'core')
    const core = await openCore(environment, options)
    await namePeers(core, environment, settings.peers).catch(async (error: unknown) => {
      await core.close()
      throw error
    })
    return { environment, report: () => reportOnCore(core), close: core.close }
  })
}

export async function serveBorder({ settings }: Invocation, context: Context): Promise<number> {
  const options = await borderOptions(settings)
  return serve(settings, context, async () => {
    const environment = await openEnvironment(options, 'border')
    const border = await openBorder(environment, options)
    return { environment, report: () => reportOnBorder(border), close: border.close }
  })
}

/** A core passes over its own address, so that all of a cluster can be given one list. */
async function namePeers(core: Core, { network }: Environment, given: readonly string[] | undefined): Promise<void> {
  if (given === undefined) return
  const others = given.filter((address) => network.peerOf(address) !== network.peer)
  if (others.length > 0) await core.addPeer(others)
  const wanted = new Set(others.map((address) => network.peerOf(address)))
  for (const { address } of core.status.peers)
    if (!wanted.has(network.peerOf(address))) await core.removePeer([address])
}

async function serve(settings: Settings, { stdout, signal }: Context, start: () => Promise<Running>): Promise<number> {
  const { dir, monitor: address } = settings
  const log = logTo(stdout, settings.logLevel)
  const work = async (resources: Resources): Promise<void> => {
    let running: Running | undefined
    const routes = monitorRoutes(() => running?.report())
    // It goes first, so that a busy port is reported before the store is touched.
    const monitor = address && (await resources.start(() => listenHttp(address, routes)))
    running = await resources.start(start)
    const { store, clock } = running.environment
    if (dir !== undefined) {
      await resources.start(() =>
        openControl(dir, (request, response) =>
          request.url === '/backup' ? sendBackup(store, response) : routes(request, response),
        ),
      )
    }
    let last = blank(running.report())
    const { role, identity, addresses } = last
    log('info', 'started', { role, addresses, identity, dir, monitor: monitor?.url, pid: process.pid })
    if (settings.authenticate === undefined && addresses.some((one) => !/^\/(?:ip4\/127\.|ip6\/::1\/)/.test(one))) {
      log('warn', 'open-to-all', { message: 'Whoever reaches this server may store data on it. Set authenticate.' })
    }
    // Links have a moment to come up before their absence is a problem.
    for (await pause(clock, watchMs, signal); !signal.aborted; await pause(clock, watchMs, signal)) {
      const report = running.report()
      logChanges(log, last, report)
      last = report
      // A database is opened again. A folder needs a restart, which is a supervisor's job.
      if (report.health === 'failed' && dir !== undefined) throw new Failure(exitCodes.failed, String(report.problems))
    }
  }
  await withResources(signal, work).catch((error: unknown) => {
    if (error !== signal.reason) throw error
  })
  log('info', 'stopped')
  return exitCodes.ok
}

/** A failure cuts the archive short, which its reader notices. */
function sendBackup(store: Store, response: ServerResponse): void {
  response.setTimeout(0)
  pipeline(archiveOf(store.dump()), response).catch(ignore)
}
