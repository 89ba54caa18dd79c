import { join } from 'node:path'
import * as groups from 'colony-edge/groups'
import { transform } from 'esbuild'
import * as React from 'react'
import { border, core, folder, listen, node } from '../support/cluster.ts'
import { blocks, isScript } from './blocks.ts'

const AsyncFunction = (async () => {}).constructor

/**
 * Resolves to a function that runs the script at a place in the manual, among the names that it is given, and resolves
 * to those that it declares. Its imports must be given too. Its hosts are real, but on loopback and in a temporary folder.
 */
export async function snippetAt(place) {
  const { code } = blocks.find((block) => block.place === place && isScript(block))
  const body = (await transform(code.replace(/^import .*/gm, ''), { loader: 'tsx' })).code
  const declared = [...body.matchAll(/^(?:const|(?:async )?function) (?:(\w+)|\{ (?:\w+: )?(\w+) \})/gm)].map(
    ([, a, b]) => a ?? b,
  )
  const root = await folder()
  const confined = (start) => (options) =>
    start({
      ...options,
      listen: options.listen?.map((address) => address.replace(/^.*\/tcp\/\d+/, listen[0])) ?? listen,
      dir: options.dir && join(root, options.dir),
    })
  return (given) => {
    const hosts = { createNode: confined(node), startCore: confined(core), startBorder: confined(border) }
    const scope = { ...hosts, ...groups, React, ...given }
    return new AsyncFunction(...Object.keys(scope), `{ ${body}\nreturn { ${declared} } }`)(...Object.values(scope))
  }
}
