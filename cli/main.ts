#!/usr/bin/env node
import { printTo } from '../demo-chat/host/terminal.ts'
import { exitCodes, failureOf } from './base/failure.ts'
import { run } from './run.ts'

const stop = new AbortController()
// The handlers stay: one Ctrl-C arrives both from the terminal and from npm.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stop.abort())
// A server outlives the reader of its log.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

const code = await run(process.argv.slice(2), { env: process.env, stdout: process.stdout, signal: stop.signal }).catch(
  (error: unknown) => {
    const failure = failureOf(error)
    const lines = failure ? [`colony: ${failure.message}`] : String((error as Error).stack ?? error).split('\n')
    lines.forEach(printTo(process.stderr))
    return failure?.code ?? exitCodes.failed
  },
)
// Writes to a pipe may be pending, and a procedure's timer must not keep the process alive.
for (const stream of [process.stdout, process.stderr]) await new Promise((flushed) => stream.write('', flushed))
process.exit(code)
