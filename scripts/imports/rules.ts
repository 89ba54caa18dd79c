import { isBuiltin } from 'node:module'
import { type Import, type Module, publicEntries } from './modules.ts'

/** The layers of src/, lowest first. A folder imports from itself and from lower rows, never from its own row. */
const layers: readonly (readonly string[])[] = [
  ['base'],
  ['causal'],
  ['crypto'],
  ['wire'],
  ['crdt', 'net', 'policy', 'store'],
  ['platform'],
  ['tree'],
  ['edge'],
  ['server'],
  ['api.ts'],
  ['index.ts', 'browser.ts'],
  ['bindings'],
]

interface Area {
  readonly folder: string
  /** The folders whose files it may import. */
  readonly files: readonly string[]
  /** Whether it may import the library by its public names. */
  readonly entries: boolean
  readonly packages: boolean
}

/** The first row that holds a file applies to it. */
const areas: readonly Area[] = [
  // They use the library as an application does, so a page that loads one loads nothing else with it.
  { folder: 'src/bindings/', files: ['src/bindings/'], entries: true, packages: true },
  { folder: 'src/', files: ['src/'], entries: false, packages: true },
  { folder: 'groups/', files: ['groups/', 'src/'], entries: false, packages: true },
  { folder: 'cli/', files: ['cli/', 'src/', 'demo-chat/host/', 'demo-chat/serve/'], entries: false, packages: true },
  { folder: 'demo-chat/', files: ['demo-chat/'], entries: true, packages: true },
  // A checker that shared code with the library could share its mistakes.
  { folder: 'sim/checker/', files: ['sim/checker/'], entries: false, packages: false },
  { folder: 'bench/', files: ['bench/', 'sim/', 'src/'], entries: true, packages: true },
  { folder: 'sim/', files: ['sim/', 'groups/', 'src/'], entries: true, packages: true },
]

const library = /^(src|groups)\//
/** What must be able to run in a browser, with all that it imports. */
const portable = /^(src\/edge\/|groups\/|src\/browser\.ts$)/
const nodeAdapter = /^src\/platform\/node[^/]*\.ts$/
/** The files that touch the real world. The rest of the library is protocol code, which is handed an `Environment`. */
const adapter = /^src\/(platform\/|net\/(libp2p-network|relaying-network|stream-link)\.ts$)/
/** The adapters that protocol code would reach the real clock, disk or network through. */
const realWorld = /^src\/(platform\/(node|browser|system-)|net\/(libp2p-network|relaying-network|stream-link)\.ts$)/

const wiring = ['src/index.ts', 'src/browser.ts', 'src/server/index.ts']

const nodePackages = ['classic-level', '@libp2p/tcp', '@libp2p/mdns', 'dns-packet', 'pg', 'sodium-native', 'ws']
const nodeGlobals = new Set(['Buffer', 'process', 'require', '__dirname', '__filename'])
/** `Math` by itself and the global object are here because the others can be had through them. */
const worldGlobals = new Set([
  ...['Date', 'performance', 'setTimeout', 'setInterval', 'setImmediate'],
  ...['crypto', 'Math.random'],
  ...['Math', 'globalThis', 'global', 'self', 'window'],
])

export const checkedFolders: readonly string[] = [...new Set(areas.map(({ folder }) => folder.replace(/\/.*/, '')))]

/** One line for each, as `path:line: what is wrong`. */
export function violationsIn(modules: readonly Module[]): string[] {
  const routes = portableRoutes(modules)
  return modules.flatMap(({ path, imports, computedImports, globals }) => {
    const found: string[] = []
    const report = (line: number, problem: string | undefined): void => {
      if (problem !== undefined) found.push(`${path}:${line}: ${problem}`)
    }
    if (path.startsWith('src/') && layerOf(path) === -1) report(1, 'is in no layer. Add its folder to the table.')
    for (const used of imports) {
      const problem = crossesArea(path, used) ?? crossesLayer(path, used) ?? leavesPlatform(path, used, routes)
      report(used.line, problem && `imports ${used.name}, but ${problem}`)
    }
    // The command loads the operator's procedures.
    for (const line of path.startsWith('cli/') ? [] : computedImports)
      report(line, 'imports a computed name, which cannot be checked.')
    for (const { name, line } of globals) report(line, misusedGlobal(path, name))
    return found
  })
}

function crossesArea(path: string, { name, target }: Import): string | undefined {
  const { folder, files, entries, packages } = areas.find((area) => path.startsWith(area.folder)) as Area
  const isAllowed = publicEntries.has(name)
    ? entries
    : target === undefined
      ? packages
      : files.some((allowed) => target.startsWith(allowed))
  if (isAllowed) return undefined
  const allowed = [...files, ...(entries ? publicEntries.keys() : []), ...(packages ? ['other packages'] : [])]
  return `${folder} may import only ${allowed.join(', ')}.`
}

function crossesLayer(path: string, { target }: Import): string | undefined {
  if (!path.startsWith('src/') || !target?.startsWith('src/') || folderOf(target) === folderOf(path)) return undefined
  if (layerOf(path) === -1 || layerOf(target) < layerOf(path)) return undefined
  return `${folderOf(target)} is not below ${folderOf(path)}.`
}

function leavesPlatform(
  path: string,
  { name, target }: Import,
  routes: ReadonlyMap<string, string>,
): string | undefined {
  if (!library.test(path)) return undefined
  if (target !== undefined) {
    const mayWire = adapter.test(path) || wiring.includes(path)
    return realWorld.test(target) && !mayWire ? 'protocol code gets the world from its Environment.' : undefined
  }
  if (!isNodeOnly(name)) return undefined
  if (!nodeAdapter.test(path)) return 'only src/platform/node*.ts may import what needs Node.'
  return routes.has(path)
    ? `it needs Node, and edge, group or browser code reaches it: ${routes.get(path)}.`
    : undefined
}

function misusedGlobal(path: string, name: string): string | undefined {
  if (!library.test(path)) return undefined
  if (nodeGlobals.has(name) && !nodeAdapter.test(path)) return `uses ${name}, which only src/platform/node*.ts may.`
  if (worldGlobals.has(name) && !adapter.test(path)) {
    return `uses ${name}, but protocol code gets time and randomness from its Environment.`
  }
  return undefined
}

/** Each file that portable code reaches, with a shortest chain of imports that leads there. */
function portableRoutes(modules: readonly Module[]): Map<string, string> {
  const importsOf = new Map(modules.map(({ path, imports }) => [path, imports]))
  const routes = new Map(modules.filter(({ path }) => portable.test(path)).map(({ path }) => [path, path]))
  for (const [path, route] of routes) {
    for (const { target } of importsOf.get(path) ?? []) {
      if (target !== undefined && !routes.has(target)) routes.set(target, `${route} > ${target}`)
    }
  }
  return routes
}

function isNodeOnly(name: string): boolean {
  return name.startsWith('node:') || isBuiltin(name) || nodePackages.some((one) => `${name}/`.startsWith(`${one}/`))
}

function folderOf(path: string): string {
  return path.split('/')[1] ?? ''
}

function layerOf(path: string): number {
  return layers.findIndex((row) => row.includes(folderOf(path)))
}
