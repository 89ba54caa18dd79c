import { type Command, commands } from './settings/commands.ts'
import { flagOf, table } from './settings/table.ts'

function columns(rows: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...rows.map(([name]) => name.length))
  return rows.map(([name, text]) => `  ${name.padEnd(width)}  ${text}`)
}

const exits = [
  'Exit codes:',
  ...columns([
    ['0', 'Done, or stopped by SIGTERM or Ctrl-C'],
    ['1', 'Failed or was interrupted on the way'],
    ['2', 'A flag, a variable or the configuration is wrong'],
    ['3', 'A port, a folder, a database, a file or a server cannot be used'],
    ['4', 'The server that status asked has a problem'],
  ]),
]

export function overview(): string {
  return [
    'Usage: colony COMMAND [FLAGS]',
    '',
    ...columns(Object.entries(commands).map(([name, { summary }]) => [name, summary])),
    '',
    'Examples:',
    ...[
      'colony demo',
      'colony core --dir data',
      'colony status --dir data',
      'colony core --help',
      'colony --version',
    ].map((example) => `  ${example}`),
    '',
    ...exits,
  ].join('\n')
}

export function helpFor(command: Command): string {
  const { summary, operand, keys, defaultDir, notes, examples } = commands[command]
  const flags = keys.map((key): [string, string] => {
    const { shape, help } = table[key]
    return [`--${flagOf(key)} ${shape}`.trim(), key === 'dir' ? `${help} (default ${defaultDir})` : help]
  })
  return [
    `Usage: colony ${command} ${operand ? `${operand} ` : ''}[FLAGS]`,
    '',
    `${summary}.`,
    ...notes,
    '',
    ...columns([['--config FILE', 'Settings in YAML or JSON'], ...flags]),
    '',
    'A flag overrides a variable, which overrides the file: --log-level, COLONY_LOG_LEVEL, logLevel.',
    '',
    'Examples:',
    ...examples.map((example) => `  ${example}`),
  ].join('\n')
}
