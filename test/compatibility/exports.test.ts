import { expect, test } from 'vitest'

// The reports in api/ do not tell a class that can be used at run time from one that is only a type.
test('each entry has the values that the baseline has', async () => {
  const entries = {
    '.': await import('colony-edge'),
    '. in a browser': await import('../../src/browser.ts'),
    './groups': await import('colony-edge/groups'),
    './server': await import('colony-edge/server'),
    './react': await import('colony-edge/react'),
    './yjs': await import('colony-edge/yjs'),
  }
  const lines = Object.entries(entries).flatMap(([name, entry]) => [
    name,
    ...Object.keys(entry)
      .sort()
      .map((key) => `  ${key}`),
  ])

  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('../../api/values.txt')
})
