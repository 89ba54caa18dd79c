const hues = [25, 60, 110, 150, 185, 220, 255, 290, 320, 350]

/** The same on every device. A few hues that are far apart are easier to tell apart than 360 that are not. */
export function hueOf(id: string): number {
  let hash = 0
  for (const character of id) hash = (Math.imul(hash, 31) + (character.codePointAt(0) as number)) >>> 0
  return hues[hash % hues.length] as number
}
