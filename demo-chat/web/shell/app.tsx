import { type ReactNode, useCallback, useState, useSyncExternalStore } from 'react'
import { User } from '../../model/user.ts'
import type { Bookmark } from '../device/bookmarks.ts'
import type { Device } from '../device/device.ts'
import { Waiting } from '../ui/card.tsx'
import { signUp } from './entering.ts'
import { GoOnline } from './go-online.tsx'
import { Opening } from './opening.tsx'
import { useAttempts } from './use-attempts.ts'
import { Invited, Welcome } from './welcome.tsx'

function onHashChange(listener: () => void): () => void {
  addEventListener('hashchange', listener)
  return () => removeEventListener('hashchange', listener)
}

/** Chooses the screen: an invitation, the welcome, or a workspace. */
export function App({ device }: { readonly device: Device }): ReactNode {
  const { node, account, bookmarks } = device
  const hash = useSyncExternalStore(onHashChange, () => location.hash)
  const [signedUp, setSignedUp] = useState<User>()
  // A removed user who joins again has the same workspace, and must open it anew.
  const [{ bookmark, returns }, setChosen] = useState({ bookmark: bookmarks.current(), returns: 0 })
  const returning = useAttempts(
    useCallback(async () => {
      const profile = account.get()
      return { user: profile === undefined ? undefined : await User.open(node, profile) }
    }, [node, account]),
  )
  if (returning.value === undefined) {
    return (
      <Waiting title="Fetching your profile…">
        <p className="muted">Each tab keeps a copy of its own, and a new tab gets that from a server.</p>
        <GoOnline device={device} />
      </Waiting>
    )
  }

  const user = signedUp ?? returning.value.user
  async function userNamed(name: string): Promise<User> {
    const named = user ?? (await signUp(device, name))
    setSignedUp(named)
    return named
  }
  function open(chosen: Bookmark | undefined): void {
    const before = bookmarks.find(chosen?.id)
    if (chosen) bookmarks.choose({ seen: before?.seen, ...chosen })
    // The secret must not stay in the address bar, from where it would be shared or bookmarked.
    const url = new URL(location.href)
    url.hash = ''
    url.searchParams.delete('name')
    history.replaceState(null, '', url)
    setChosen({ bookmark: bookmarks.current(), returns: returns + (before?.removal ? 1 : 0) })
  }

  if (hash.length > 1) return <Invited key={hash} url={hash} user={user} userNamed={userNamed} onDone={open} />
  if (user === undefined || bookmark === undefined) return <Welcome user={user} userNamed={userNamed} onDone={open} />
  return <Opening key={`${bookmark.id} ${returns}`} {...{ device, user, bookmark }} onOpen={open} />
}
