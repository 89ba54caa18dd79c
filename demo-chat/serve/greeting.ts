import type { Demo } from './demo.ts'

export function greeting({ url, lan }: Demo, dir: string): string[] {
  const others = lan
    ? [
        ...lan.urls.map((lanUrl) => `  On other devices:  ${lanUrl}`),
        '',
        'The certificate is self-signed, so each browser there will warn once. Go on if it shows this SHA-256 fingerprint:',
        `  ${lan.fingerprint}`,
      ]
    : ['  On other devices:  start with --lan']
  return [
    'ColonyChat is running on three cores (K = 2) and a border.',
    '',
    `  On this machine:   ${url}`,
    ...others,
    '',
    `The data is in ${dir}. Press Ctrl-C to stop.`,
  ]
}
