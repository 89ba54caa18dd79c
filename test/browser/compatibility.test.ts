import { expect, test } from 'vitest'
import { afterThree, facts, recordsOf } from '../compatibility/stored.ts'
import { newProfile } from './chromium.ts'
import { serveLibrary, tabIn } from './library.ts'

function fillDatabase([name, records]) {
  const request = indexedDB.open(name, 1)
  request.onupgradeneeded = () => {
    const table = request.result.createObjectStore('records')
    for (const [key, value] of records) table.put(Uint8Array.from(value), key)
  }
  return new Promise((resolve) => {
    request.onsuccess = () => resolve(request.result.close())
  })
}

async function readSome(id) {
  const bucket = await app.node.openBucket(id)
  return Promise.all(
    [bucket.counter('counter'), bucket.log('log'), bucket.text('text')].map((one) => app.node.read(one)),
  )
}

test('a node of format 1 opens offline from version 1 of the IndexedDB layout', async () => {
  const tab = await tabIn(await newProfile(), await serveLibrary())
  const records = (await recordsOf('owner')).map(([key, value]) => [key, [...value]])
  const fill = (name, has) => tab.page.evaluate(fillDatabase, [name, records.filter(([key]) => has(key))])
  await fill('colony/app/0', (key) => key !== 'identity')
  await fill('colony/app/identity', (key) => key === 'identity' || key === 'format')

  expect(await tab.start({ dir: 'app' })).toBe(facts.owner)
  expect(await tab.page.evaluate(readSome, facts.bucket)).toEqual([afterThree.counter, afterThree.log, afterThree.text])
})
