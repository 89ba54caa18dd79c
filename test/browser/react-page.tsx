import './colony-page.ts'
import { useGroupStatus, useObject, usePresence, useStatus, useView } from 'colony-edge/react'
import { StrictMode, Suspense, startTransition, use } from 'react'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server.browser'

const never = new Promise(() => {})
const describe = ({ status, value, error }) => (status === 'ready' ? String(value) : (error?.name ?? status))
/** Every pair of a name and what the two hooks gave for it, in any render. */
const rendered = new Set()
const calls = { subscribe: 0, set: 0 }
let root

function Probe({ name, own, hangs }) {
  const { node, bucket, group } = app
  const object = describe(useObject(node, bucket.register(name)))
  const view = describe(useView(node, (tx) => tx.read(bucket.register(name)), [name]))
  const others = usePresence(group, bucket, 'probe', own && { own }).map(({ value }) => value.own)
  const [{ state }, reachable] = [useStatus(node), useGroupStatus(group)?.reachable]
  for (const shown of [object, view]) rendered.add(`${name}: ${shown}`)
  if (hangs) use(never)
  return JSON.stringify({ object, view, others, state, reachable })
}

const tree = (props) => (
  <StrictMode>
    <Suspense>{props && <Probe {...props} />}</Suspense>
  </StrictMode>
)

function count(owner, method) {
  const original = owner[method]
  owner[method] = function (...args) {
    calls[method]++
    return original.apply(this, args)
  }
}

Object.assign(app, {
  /** Gives the markup that a server would send. A mismatch is an uncaught error. */
  hydrate(props) {
    const container = document.getElementById('root')
    container.innerHTML = renderToString(tree(props))
    const sent = app.shown()
    root = hydrateRoot(container, tree(props))
    return sent
  },
  render(props) {
    root ??= createRoot(document.getElementById('root'))
    root.render(tree(props))
  },
  renderLater: (props) => startTransition(() => app.render(props)),
  countCalls() {
    count(app.node, 'subscribe')
    count(Object.getPrototypeOf(app.group.presence(app.bucket, 'probe')), 'set')
  },
  calls: () => calls,
  rendered: () => [...rendered].sort(),
  shown: () => JSON.parse(document.getElementById('root').textContent || 'null'),
  leaveGroup: () => app.group.leave(),
  closeNode: () => app.node.close(),
})
