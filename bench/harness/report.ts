import { median, quantile } from './tools.ts'

export interface Series {
  readonly label: string
  readonly samples: readonly number[]
  /** Set if the trial was given up, so that the samples are only a lower bound. */
  readonly isCut?: boolean
}

export interface Chart {
  /** Of its file. */
  readonly name: string
  readonly title: string
  readonly unit: string
  readonly series: readonly Series[]
}

interface Target {
  readonly claim: string
  readonly value: number
  readonly bound: 'at least' | 'at most'
  readonly goal: number
}

export interface Report {
  readonly charts: readonly Chart[]
  readonly targets: readonly Target[]
}

export interface Settings {
  /** Small sizes, which show only that the results are right. */
  readonly isQuick: boolean
  readonly trace: string | undefined
}

export function atLeast(goal: number, claim: string, value: number): Target {
  return { claim, value, bound: 'at least', goal }
}

export function atMost(goal: number, claim: string, value: number): Target {
  return { claim, value, bound: 'at most', goal }
}

export function ratio(one: Series, other: Series): number {
  return median(one.samples) / median(other.samples)
}

function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 })
}

/** The median, and the quartiles if there is a spread. */
export function summary({ samples, isCut }: Series): string {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => figure(quantile(samples, share)))
  return isCut ? `over ${middle}` : low === high ? `${middle}` : `${middle} (${low}–${high})`
}

export function format({ charts, targets }: Report): string {
  const lines = charts.flatMap(({ title, unit, series }) => [
    `${title}, in ${unit}`,
    ...series.map((one) => `  ${one.label.padEnd(46)} ${summary(one)}`),
  ])
  for (const { claim, value, bound, goal } of targets) {
    const isMet = bound === 'at least' ? value >= goal : value <= goal
    lines.push(`${isMet ? 'Met   ' : 'Missed'} ${claim}: ${figure(value)}, for ${bound} ${figure(goal)}`)
  }
  return lines.join('\n')
}
