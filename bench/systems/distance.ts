import { type Child, spawn } from '../harness/process.ts'
import type { Commands } from '../hosts/delay.ts'

let proxy: Promise<Child<Commands>> | undefined

/** A port that leads to this one and back in `roundTripMs`. With none, it is the port itself. */
export async function portAt(port: number, roundTripMs: number): Promise<number> {
  if (roundTripMs === 0) return port
  proxy ??= spawn('hosts/delay.ts')
  return (await proxy).ask.open(port, roundTripMs)
}

export async function addressAt(address: string, roundTripMs: number): Promise<string> {
  return address.replace(/(?<=tcp\/)\d+/, String(await portAt(Number(address.split('/')[4]), roundTripMs)))
}
