import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { onTestFinished } from 'vitest'

const root = fileURLToPath(new URL('../..', import.meta.url))

/** Bundles a module for the browser, as an application's bundler would. Nothing stands in for Node. */
export async function bundleForBrowser(contents, options = {}) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root, loader: 'tsx' },
    alias: { 'colony-edge': './src/browser.ts', ...entries },
    absWorkingDir: root,
    jsx: 'automatic',
    bundle: true,
    format: 'esm',
    platform: 'browser',
    write: false,
    ...options,
  })
  return outputFiles[0].text
}

const entries = {
  'colony-edge/groups': './groups/index.ts',
  'colony-edge/react': './src/bindings/react.ts',
  'colony-edge/yjs': './src/bindings/yjs.ts',
}

/** Serves a blank page that runs the module, whose relative imports start at the project's root. Resolves to its URL. */
export async function servePage(contents) {
  const script = await bundleForBrowser(contents)
  const html =
    '<!doctype html><meta charset="utf-8"><div id="root"></div><script type="module" src="/main.js"></script>'
  const server = createServer(({ url }, response) => {
    const [type, body] = url === '/main.js' ? ['text/javascript', script] : ['text/html', html]
    response.writeHead(200, { 'content-type': type }).end(body)
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}/`
}

/** Opens a tab, and resolves once its modules have run. */
export async function openTab(profile, url) {
  const page = await profile.newPage()
  await page.goto(url)
  return page
}
