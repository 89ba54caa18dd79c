/** Sends every frame back until the link ends. */
export async function echo(link) {
  try {
    for (;;) link.send(await link.read())
  } catch {
    link.close()
  }
}
