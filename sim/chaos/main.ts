import { parseArgs } from 'node:util'
import { messageOf } from '../../src/base/errors.ts'
import { parseOrExit, wholeNumber } from '../base/options.ts'
import { check } from '../checker/check.ts'
import { narrate } from '../checker/narrate.ts'
import { countOutcomes, Tally } from '../tally.ts'
import { TemporaryPostgres } from './postgres.ts'
import { playRound } from './round.ts'

const usage = 'Usage: npm run chaos -- [--seconds N] [--seed S] [--postgres]'
/** The checker's time grows with the square of a history, so a long run is made of rounds. */
const roundSeconds = 60

interface Options {
  /** How long faults go on, in all. Starting and healing come on top. */
  readonly seconds: number
  readonly seed: number
  /** Whether the first core is two processes on one database. */
  readonly hasPostgres: boolean
}

function parse(args: string[]): Options {
  const { values } = parseArgs({
    args,
    options: { seconds: { type: 'string' }, seed: { type: 'string' }, postgres: { type: 'boolean' } },
  })
  return {
    seconds: wholeNumber('--seconds', values.seconds ?? `${roundSeconds}`, 1),
    seed: wholeNumber('--seed', values.seed ?? '1', 0),
    hasPostgres: values.postgres === true,
  }
}

async function main(options: Options, signal: AbortSignal): Promise<boolean> {
  const postgres = options.hasPostgres ? await TemporaryPostgres.create() : undefined
  return play(options, signal, postgres).finally(() => postgres?.remove())
}

async function play({ seconds, seed }: Options, signal: AbortSignal, postgres?: TemporaryPostgres): Promise<boolean> {
  const tally = new Tally()
  for (let round = 0; round * roundSeconds < seconds; round++) {
    const length = Math.min(roundSeconds, seconds - round * roundSeconds)
    const { history, faults } = await playRound(seed + round, length * 1000, signal, postgres)
    const [violation] = check(history)
    if (violation) {
      console.log(narrate(history, violation))
      const flags = `--seed ${seed + round}${postgres ? ' --postgres' : ''}`
      console.log(`The timing will differ, but this comes close: npm run chaos -- ${flags}`)
      return false
    }
    tally.add({ ...faults, ...countOutcomes(history) })
    console.log(`Seed ${seed + round}: ${length} s of faults, ${history.length} events`)
  }
  console.log(`No violation in ${seconds} s of faults. Reached:\n${tally}`)
  return true
}

const options = parseOrExit(parse, usage)
const interruption = new AbortController()
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort(new Error('Interrupted.')))
const hasPassed = await main(options, interruption.signal).catch((error: unknown) => console.error(messageOf(error)))
// The faults of a round that broke off still have timers.
process.exit(hasPassed ? 0 : 1)
