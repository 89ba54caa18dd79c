/** A call to the system's generator costs as much as thousands of bytes from it, so they are drawn in bulk. */
const pool = new Uint8Array(4096)
let used = pool.length

export function systemRandom(length: number): Uint8Array {
  const bytes = new Uint8Array(length)
  for (let filled = 0; filled < length; ) {
    if (used === pool.length) {
      crypto.getRandomValues(pool)
      used = 0
    }
    const end = Math.min(pool.length, used + length - filled)
    bytes.set(pool.subarray(used, end), filled)
    // What was handed out may become a key, so no copy stays behind.
    pool.fill(0, used, end)
    filled += end - used
    used = end
  }
  return bytes
}
