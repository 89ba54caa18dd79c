import './style/base.css'
import './style/ui.css'
import './style/shell.css'
import './style/people.css'
import './style/chat.css'
import './style/messages.css'
import { createRoot } from 'react-dom/client'
import { startDevice } from './device/device.ts'
import { App } from './shell/app.tsx'
import { Card, Waiting } from './ui/card.tsx'
import { Guard } from './ui/guard.tsx'
import { messageOf } from './ui/use-action.ts'

const root = createRoot(document.getElementById('root') as HTMLElement)

async function start(): Promise<void> {
  root.render(<Waiting title="Starting…" />)
  // Without it the page still works, but cannot be reloaded while its host is down.
  navigator.serviceWorker?.register('/offline-worker.js').catch(() => {})
  const device = await startDevice()
  root.render(
    <Guard>
      <App device={device} />
    </Guard>,
  )
}

if (isSecureContext) {
  start().catch((error: unknown) =>
    root.render(
      <Card title="ColonyChat could not start">
        <p role="alert">{messageOf(error)}</p>
      </Card>,
    ),
  )
} else {
  root.render(
    <Card title="This page is not a secure context">
      <p role="alert">
        ColonyChat encrypts everything in the browser, and a browser offers its cryptography only over https or on
        localhost.
      </p>
      <p className="muted">
        To use it from another device, start the demo with <code>--lan</code> and open the https address that it prints.
      </p>
    </Card>,
  )
}
