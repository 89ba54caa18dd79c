import { type Chart, type Series, summary } from './report.ts'
import { median, quantile } from './tools.ts'

const layout = { width: 760, left: 270, barWidth: 330, top: 40, rowHeight: 24 }

function escaped(text: string): string {
  return text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)
}

/** Bars for the medians and lines for the quartiles. A bar that would dwarf the others is cut, and drawn faint. */
export function plot({ title, unit, series }: Chart): string {
  const { width, left, barWidth, top, rowHeight } = layout
  const most = Math.min(
    Math.max(...series.map(({ samples }) => quantile(samples, 0.75))),
    6 * median(series.map(({ samples }) => median(samples))),
  )
  const x = (value: number): number => Math.round(Math.max(0, Math.min(1, value / most)) * barWidth)
  const row = (one: Series, place: number): string => {
    const y = top + place * rowHeight
    const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => x(quantile(one.samples, share))) as [
      number,
      number,
      number,
    ]
    const fill = /Yjs|Loro|[Aa]utomerge/.test(one.label) ? '#8c959f' : '#2f6feb'
    const opacity = median(one.samples) > most ? 0.4 : 1
    return [
      `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${escaped(one.label)}</text>`,
      `<rect x="${left}" y="${y}" width="${middle}" height="17" fill="${fill}" opacity="${opacity}"/>`,
      `<path d="M${left + low} ${y + 8.5}H${left + high}" stroke="#1f2328"/>`,
      `<text x="${left + high + 6}" y="${y + 13}">${summary(one)}</text>`,
    ].join('')
  }
  const heading = escaped(`${title}, in ${unit}`)
  const size = `width="${width}" height="${top + series.length * rowHeight + 8}"`
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<title>${heading}</title><rect ${size} fill="#fff"/>`,
    `<text x="12" y="24" font-weight="bold">${heading}</text>`,
    ...series.map(row),
    '</svg>\n',
  ].join('\n')
}
