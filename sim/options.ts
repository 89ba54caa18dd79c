import { quote } from '../src/base/errors.ts'

export function wholeNumber(flag: string, text: string, least: number): number {
  if (!/^\d{1,12}$/.test(text) || Number(text) < least) {
    throw new Error(`${flag} is ${quote(text)}. Give a whole number from ${least} on.`)
  }
  return Number(text)
}
