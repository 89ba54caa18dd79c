import { type ReactNode, useEffect, useState } from 'react'
import { type ReturnedMessage, returnedMessages } from '../../model/message.ts'
import type { Device } from '../device/device.ts'
import { Problem } from '../ui/form.tsx'
import { useAction } from '../ui/use-action.ts'

interface ReturnedProps {
  readonly device: Device
  readonly workspaceId: string
  readonly canWrite: boolean
}

/** The user's messages that a change of rights has masked. */
export function Returned({ device: { node, marks }, workspaceId, canWrite }: ReturnedProps): ReactNode {
  const [returned, setReturned] = useState<readonly ReturnedMessage[]>([])
  const { problem, run } = useAction()
  useEffect(() => node.subscribeMasked((all) => setReturned(returnedMessages(all, workspaceId))), [node, workspaceId])
  if (returned.length === 0) return null

  async function sendAgain(): Promise<void> {
    for (const { message, masked } of returned) {
      await marks.follow(message.id, () => node.resubmit(masked))
    }
  }

  return (
    <section className="returned stack" aria-label="Handed back">
      <p role="status">
        <strong>Handed back.</strong> Your right to write ended while{' '}
        {returned.length === 1 ? 'this was' : 'these were'} on the way, so nobody else keeps{' '}
        {returned.length === 1 ? 'it' : 'them'}.
      </p>
      <ul className="plain-list stack">
        {returned.map(({ message, masked }) => (
          <li key={masked.id} className="quotation">
            {message.text}
          </li>
        ))}
      </ul>
      <Problem text={problem} />
      <div className="returned-actions">
        {canWrite && (
          <button type="button" className="button primary" onClick={() => run(sendAgain)}>
            Send again
          </button>
        )}
        <button
          type="button"
          className="button"
          onClick={() => run(() => node.discard(returned.map(({ masked }) => masked)))}
        >
          Discard
        </button>
      </div>
    </section>
  )
}
