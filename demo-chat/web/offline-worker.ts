/** The project is typed for pages, whose library lacks a service worker's names. */
interface WorkerEvent {
  readonly request: Request
  waitUntil(work: Promise<unknown>): void
  respondWith(response: Promise<Response>): void
}

declare const self: {
  readonly clients: { claim(): Promise<void> }
  skipWaiting(): Promise<void>
  addEventListener(type: 'install' | 'activate' | 'fetch', listener: (event: WorkerEvent) => void): void
}

const cacheName = 'colony-chat-page'
const paths = ['/', '/main.js', '/main.css']
/** A host that has left the network refuses nothing. It is just silent. */
const answerMs = 3000

self.addEventListener('install', (event) => {
  event.waitUntil(Promise.all([caches.open(cacheName).then((cache) => cache.addAll(paths)), self.skipWaiting()]))
})

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()))

self.addEventListener('fetch', (event) => {
  const { origin, pathname } = new URL(event.request.url)
  if (origin === location.origin && paths.includes(pathname)) event.respondWith(freshOrKept(pathname, event))
})

/** The network comes first, so that a new release is never hidden by the copy. */
async function freshOrKept(path: string, event: WorkerEvent): Promise<Response> {
  const cache = await caches.open(cacheName).catch(() => undefined)
  const kept = await cache?.match(path).catch(() => undefined)
  const fresh = fetch(path).then((response) => {
    if (cache && response.ok) event.waitUntil(cache.put(path, response.clone()).catch(() => {}))
    return response
  })
  if (kept === undefined) return fresh
  const late = new Promise<Response>((resolve) => setTimeout(resolve, answerMs, kept))
  return Promise.race([fresh.catch(() => kept), late])
}
