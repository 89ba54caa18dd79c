import { Component, type ReactNode } from 'react'
import { messageOf } from './use-action.ts'

interface State {
  readonly problem?: string
}

/** Keeps a failure to render from blanking the rest of the page. */
export class Guard extends Component<{ readonly children: ReactNode }, State> {
  override state: State = {}

  static getDerivedStateFromError(error: unknown): State {
    return { problem: messageOf(error) }
  }

  override render(): ReactNode {
    if (this.state.problem === undefined) return this.props.children
    return (
      <p className="banner" role="alert">
        This could not be shown: {this.state.problem}
      </p>
    )
  }
}
