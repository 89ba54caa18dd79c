import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor'

const isUpdating = process.argv.includes('--update')
const entries: Record<string, string | { types: string }> = JSON.parse(readFileSync('package.json', 'utf8')).exports

/** Compares the declarations in dist/ with the entry's report in api/, or rewrites that. */
function check(name: string, declarations: string): boolean {
  const silent = { default: { logLevel: ExtractorLogLevel.None } }
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(declarations),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          files: [declarations],
          compilerOptions: { strict: true, target: 'es2023', module: 'nodenext', types: [] },
        },
      },
      // A type that is not exported still shows through those that are.
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: resolve('api'),
        reportTempFolder: resolve('build/api'),
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: silent,
        tsdocMessageReporting: silent,
        compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } },
      },
    },
  })
  return Extractor.invoke(config, { localBuild: isUpdating, printApiReportDiff: true }).succeeded
}

for (const [path, target] of Object.entries(entries)) {
  if (typeof target === 'string' || check(path === '.' ? 'index' : path.slice(2), target.types)) continue
  console.error(`The API of ${path} is not what api/ says. See docs/compatibility.md.`)
  process.exitCode = 1
}
