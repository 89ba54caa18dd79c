import type { Admission } from '../policy/admission.ts'
import { Judge } from '../policy/judge.ts'
import { RuleBook } from '../policy/rules.ts'
import type { Keyring } from './keyring.ts'

/** The judge of each admission list as it is now, with the rules that this identity's keys open. */
export class Judges {
  readonly #keyring: Keyring
  readonly #latest = new WeakMap<Admission, { readonly book: RuleBook; readonly judge: Judge }>()

  constructor(keyring: Keyring) {
    this.#keyring = keyring
  }

  of(admission: Admission): Judge {
    const latest = this.#latest.get(admission)
    if (latest?.judge.standing === admission.standing) return latest.judge
    const book = latest?.book ?? new RuleBook()
    const judge = new Judge(admission, book, (epoch) => this.#keyring.get(admission.bucket, epoch))
    this.#latest.set(admission, { book, judge })
    return judge
  }
}
