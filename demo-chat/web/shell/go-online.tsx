import type { ReactNode } from 'react'
import { addressesIn, type Device } from '../device/device.ts'
import { Form } from '../ui/form.tsx'

/** For screens that wait for a server and have no switch. A duplicate of an offline tab starts offline. */
export function GoOnline({ device: { node, config, isOffline } }: { readonly device: Device }): ReactNode {
  function connect(): Promise<void> {
    isOffline.set(false)
    return node.migrate(addressesIn(config))
  }
  return isOffline.get() && <Form action="Go online" onSubmit={connect} />
}
