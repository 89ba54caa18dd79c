const hues = [25, 55, 145, 185, 225, 260, 300, 345]

/** The same on every device. A few hues that are far apart are easier to tell apart than 360 that are not. */
export function hueOf(id: string): number {
  let hash = 0
  for (const character of id) hash = (Math.imul(hash, 31) + (character.codePointAt(0) as number)) >>> 0
  return hues[hash % hues.length] as number
}
