import { expect, test, vi } from 'vitest'
import { MalformedError } from '../../src/base/errors.ts'
import { identityFrom } from '../../src/crypto/identity.ts'
import { browserSuite } from '../../src/platform/browser-suite.ts'
import { Verifier } from '../../src/policy/verifier.ts'
import { signedDigest } from '../../src/wire/envelope-codec.ts'
import { header } from '../security/forging.ts'

test("checking a message's envelopes ahead spares the slow check of true signatures, and lets no false one pass", async () => {
  const { id, keys } = await identityFrom(browserSuite, new Uint8Array(32))
  const unsigned = header(id, {})
  const genuine = { ...unsigned, signature: keys.sign(signedDigest(unsigned)) }
  const forged = { ...genuine, time: genuine.time + 1 }
  const verify = vi.fn(browserSuite.verify)
  const verifier = new Verifier({ ...browserSuite, verify })
  const use = vi.fn()

  await verifier.ahead({ advance: { entries: [{ envelope: genuine }, { envelope: forged }] } }, use)

  expect(use).toHaveBeenCalledOnce()
  verifier.check([genuine])
  expect(verify).not.toHaveBeenCalled()
  expect(() => verifier.check([forged])).toThrow(MalformedError)
})
