import type { ComponentProps, ReactNode } from 'react'
import { useAction } from './use-action.ts'

interface FormProps {
  /** The label of its button. */
  readonly action: string
  readonly tone?: 'primary' | 'danger' | 'plain'
  /** `field` gives an input's trimmed value by its name. What this throws is shown in the form. */
  onSubmit(field: (name: string) => string): unknown
  readonly children?: ReactNode
}

export function Form({ action, tone = 'primary', onSubmit, children }: FormProps): ReactNode {
  const { isBusy, problem, run } = useAction()
  return (
    <form
      className="form"
      onSubmit={(event) => {
        event.preventDefault()
        const data = new FormData(event.currentTarget)
        run(() => onSubmit((name) => String(data.get(name) ?? '').trim()))
      }}
    >
      {children}
      <Problem text={problem} />
      <button type="submit" className={`button ${tone}`} aria-busy={isBusy}>
        {action}
      </button>
    </form>
  )
}

export function Field({ label, ...input }: { readonly label: string } & ComponentProps<'input'>): ReactNode {
  return (
    <label className="field">
      {label}
      <input className="input" autoComplete="off" {...input} />
    </label>
  )
}

interface ChoiceProps extends ComponentProps<'select'> {
  readonly label: string
  /** Labels by value. */
  readonly options: Readonly<Record<string, string>>
}

export function Choice({ label, options, ...select }: ChoiceProps): ReactNode {
  return (
    <label className="field">
      {label}
      <select className="input" {...select}>
        {Object.entries(options).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  )
}

export function Problem({ text }: { readonly text: string | undefined }): ReactNode {
  return (
    text && (
      <p className="problem" role="alert">
        {text}
      </p>
    )
  )
}
