import { posix } from 'node:path'
import type { Module } from './modules.ts'

/** One line for each import that is part of a cycle between folders. */
export function cyclesIn(modules: readonly Module[]): string[] {
  const crossings = modules.flatMap(({ path, imports }) =>
    imports.flatMap(({ name, line, target }) => {
      const [from, to] = [posix.dirname(path), posix.dirname(target ?? path)]
      return from === to ? [] : { from, to, where: `${path}:${line}: imports ${name}` }
    }),
  )
  const reachedFrom = (start: string): Set<string> => {
    const reached = new Set([start])
    for (const folder of reached) for (const { from, to } of crossings) if (from === folder) reached.add(to)
    return reached
  }
  const reach = new Map([...new Set(crossings.map(({ to }) => to))].map((folder) => [folder, reachedFrom(folder)]))
  return crossings.flatMap(({ from, to, where }) =>
    reach.get(to)?.has(from) ? `${where}, but ${to}/ leads back to ${from}/.` : [],
  )
}
