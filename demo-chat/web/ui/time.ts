export const spellTime: (timeMs: number) => string = formatter({ timeStyle: 'short' })
export const spellDay: (timeMs: number) => string = formatter({ dateStyle: 'full' })
export const spellMoment: (timeMs: number) => string = formatter({ dateStyle: 'medium', timeStyle: 'short' })

function formatter(options: Intl.DateTimeFormatOptions): (timeMs: number) => string {
  return new Intl.DateTimeFormat(undefined, options).format
}
