// Echoes frames until its input ends. Reports its addresses or why it could not start, and at the end what is left running.
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { openEnvironment } from '../../src/platform/node.ts'
import { echo } from '../net/echo.ts'

const report = (value) => console.log(JSON.stringify(value))

try {
  const { network, store, suite, random } = await openEnvironment(JSON.parse(process.argv[2]), 'core')
  const keys = await suite.derive(random(32))
  await keys.unwrap(await suite.wrap(keys.publicKeys, random(32), random(0)), random(0))
  await network.handle('/echo', echo)
  report({ addresses: network.addresses })
  await once(process.stdin.resume(), 'end')
  await network.close()
  await store.close()
  // Timers fire in order, so libp2p's last ones of 1 ms are gone after this, however busy the machine is.
  await setTimeout(10)
  report({ timers: process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length })
} catch (error) {
  report({ error: error.name })
}
