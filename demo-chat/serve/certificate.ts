import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFile, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Failure } from '../host/failure.ts'
import { messageOf } from '../host/terminal.ts'

export interface Certificate {
  /** The private key and the certificate. */
  readonly pem: string
  readonly fingerprint: string
}

const dayMs = 24 * 60 * 60 * 1000
/** Apple's devices refuse a certificate that lasts longer than 825 days. */
const lifeMs = 800 * dayMs
const renewalMs = 30 * dayMs

/** Keeps the one in `dir` while it names the first address, since every browser warns again about a new one. */
export async function certificateFor(dir: string, addresses: readonly string[]): Promise<Certificate> {
  const path = join(dir, 'lan-certificate.pem')
  let pem = await readFile(path, 'utf8').catch(() => '')
  if (!isUsable(pem, addresses[0] as string)) {
    pem = await generateFor(addresses)
    try {
      await rm(`${path}.new`, { force: true })
      await writeFile(`${path}.new`, pem, { mode: 0o600, flag: 'wx' })
      await rename(`${path}.new`, path)
    } catch (error) {
      throw new Failure(`The certificate cannot be saved: ${messageOf(error)}. Choose another --dir.`)
    }
  }
  return { pem, fingerprint: new X509Certificate(pem).fingerprint256 }
}

function isUsable(pem: string, address: string): boolean {
  try {
    const certificate = new X509Certificate(pem)
    return (
      certificate.checkPrivateKey(createPrivateKey(pem)) &&
      certificate.checkIP(address) !== undefined &&
      Date.parse(certificate.validTo) > Date.now() + renewalMs
    )
  } catch {
    return false
  }
}

async function generateFor(addresses: readonly string[]): Promise<string> {
  // It is slow to load, and most starts have no use for it.
  const { generate } = await import('selfsigned')
  const made = await generate([{ name: 'commonName', value: 'ColonyChat' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    // Another device's clock may be behind.
    notBeforeDate: new Date(Date.now() - dayMs),
    notAfterDate: new Date(Date.now() + lifeMs),
    extensions: [
      { name: 'basicConstraints', cA: false },
      { name: 'keyUsage', digitalSignature: true, critical: true },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames: addresses.map((ip) => ({ type: 7, ip })) },
    ],
  })
  return `${made.private.trim()}\n${made.cert.trim()}\n`
}
