import { type Duplex, pipeline } from 'node:stream'

/** Carries bytes both ways, with backpressure. Once either side has ended or failed, both are closed. */
export function splice(one: Duplex, other: Duplex): void {
  const close = (): void => {
    one.destroy()
    other.destroy()
  }
  pipeline(one, other, close)
  pipeline(other, one, close)
}
