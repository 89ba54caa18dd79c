import { core } from '../support/cluster.ts'
import { newProfile } from './chromium.ts'
import { openTab, servePage } from './pages.ts'

export const webSocket = ['/ip4/127.0.0.1/tcp/0/ws']

export const webCore = (options = {}) => core({ listen: webSocket, ...options })

export const serveLibrary = () => servePage("import './test/browser/colony-page.ts'")

/** A tab that runs `colony-page.ts`. Any method but `page` is called there. */
export async function tabIn(profile, url) {
  const page = await openTab(profile, url)
  const call =
    (name) =>
    (...args) =>
      page.evaluate(([name, args]) => app[name](...args), [name, args])
  return new Proxy({ page }, { get: (own, name) => (name === 'page' || name === 'then' ? own[name] : call(name)) })
}

/** A node in a profile of its own. `prepare` runs in its pages before any script. */
export async function user(url, options, prepare) {
  const profile = await newProfile()
  if (prepare) await profile.addInitScript(prepare)
  const tab = await tabIn(profile, url)
  return { tab, profile, id: await tab.start({ dir: 'app', ...options }) }
}
