import { type ReactNode, useLayoutEffect, useRef, useState } from 'react'

/** It joins the elements whose `data-spot` are `from` and `to`. */
export interface Wire {
  readonly from: string
  readonly to: string
  readonly kind: 'peer' | 'uplink' | 'direct' | 'relayed' | 'silent'
  readonly isOwn?: boolean
}

interface Box {
  readonly left: number
  readonly right: number
  readonly top: number
  readonly bottom: number
  readonly middle: number
}

type Boxes = Readonly<Record<string, Box>>

const arcPx = 22
const gutterPx = 9
/** The room in which a wire swings from under a server to above a site. */
const swingPx = 44

function measure(stage: Element): Boxes {
  const origin = stage.getBoundingClientRect()
  return Object.fromEntries(
    [...stage.querySelectorAll<HTMLElement>('[data-spot]')].map((spot) => {
      const { x, y, width, height } = spot.getBoundingClientRect()
      const [left, top] = [Math.round(x - origin.x), Math.round(y - origin.y)]
      return [spot.dataset.spot, { left, top, right: left + width, bottom: top + height, middle: left + width / 2 }]
    }),
  )
}

function swing(fromX: number, fromY: number, toX: number, toY: number): string {
  const halfway = (fromY + toY) / 2
  return `L${fromX},${fromY} C${fromX},${halfway} ${toX},${halfway} ${toX},${toY}`
}

function between(a: Box, b: Box): string {
  const [left, right] = a.left < b.left ? [a, b] : [b, a]
  const areNeighbours = right.left - left.right < left.right - left.left
  if (areNeighbours) return `M${left.right},${left.top + arcPx} H${right.left}`
  const [y, top] = [left.top, left.top - arcPx]
  return `M${left.middle},${y} q0,${-arcPx} ${arcPx},${-arcPx} H${right.middle - arcPx} Q${right.middle},${top} ${right.middle},${y}`
}

/** Passes beside the border on the way down, and by the nearer margin to a site that is not in the first row. */
function downTo(site: Box, server: Box, { border, sites }: Boxes): string {
  if (border === undefined || sites === undefined || site === border) {
    return `M${server.middle},${server.bottom} ${swing(server.middle, server.bottom, site.middle, site.top)}`
  }
  const x = server.middle + (Math.sign(server.middle - border.middle) * (server.right - server.left)) / 4
  const [start, swingY] = [`M${x},${server.bottom}`, sites.top - swingPx]
  if (site.top <= sites.top + 1) return `${start} ${swing(x, swingY, site.middle, site.top)}`
  const [edge, outward] = x < sites.middle ? [sites.left, -gutterPx] : [sites.right, gutterPx]
  const [margin, y] = [edge + outward, site.top - gutterPx]
  const entry = `V${y - gutterPx} Q${margin},${y} ${edge},${y} H${site.middle + outward} Q${site.middle},${y} ${site.middle},${site.top}`
  return `${start} ${swing(x, swingY, margin, sites.top)} ${entry}`
}

function pathOf({ from, to, kind }: Wire, boxes: Boxes): string | undefined {
  const [a, b] = [boxes[from], boxes[to]]
  if (a === undefined || b === undefined) return undefined
  if (kind === 'peer') return between(a, b)
  if (kind === 'uplink') return downTo(a, b, boxes)
  return `M${a.middle},${a.bottom} ${swing(a.middle, a.bottom, b.middle, b.top)}`
}

/** Draws the wires behind its siblings, wherever the style sheet has put those. The cards say the same in words. */
export function Wires({ wires }: { readonly wires: readonly Wire[] }): ReactNode {
  const canvas = useRef<SVGSVGElement>(null)
  const [boxes, setBoxes] = useState<Boxes>({})
  // Any render may have moved a card.
  useLayoutEffect(() => {
    const stage = canvas.current?.parentElement as HTMLElement
    const update = (): void => {
      const next = measure(stage)
      if (JSON.stringify(next) !== JSON.stringify(boxes)) setBoxes(next)
    }
    update()
    const observer = new ResizeObserver(update)
    observer.observe(stage)
    return () => observer.disconnect()
  })
  return (
    <svg ref={canvas} className="net-wires" aria-hidden="true">
      {wires.map((wire) => (
        <path
          key={`${wire.from} ${wire.to}`}
          className={`net-wire ${wire.kind}${wire.isOwn ? ' own' : ''}`}
          d={pathOf(wire, boxes)}
        />
      ))}
    </svg>
  )
}
