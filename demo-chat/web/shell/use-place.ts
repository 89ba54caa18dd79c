import { useMemo } from 'react'
import { type Member, placeholderName } from '../../model/roster.ts'
import type { Visit } from '../device/visit.ts'
import type { Place } from '../ui/place.ts'
import { useObservable } from '../ui/use-observable.ts'

/** `members` is read again after each change of rights, which is also what renews `canWrite`. */
export function usePlace(visit: Visit, members: readonly Member[] | undefined): Place {
  const { group } = useObservable(visit.peers)
  const isOffline = useObservable(visit)
  return useMemo((): Place => {
    const { node, bucket, canWrite, self } = visit.workspace
    const names = new Map([...(members ?? []), self].map(({ id, name }) => [id, name]))
    return {
      config: visit.device.config,
      node,
      bucket,
      group,
      canWrite,
      isOffline,
      nameOf: (id) => names.get(id) ?? placeholderName(id),
      setOffline: (wanted) => visit.setOffline(wanted),
      joinGroup: () => visit.joinGroup(),
      leaveGroup: () => visit.peers.leave(),
      migrate: (server) => visit.migrate(server),
    }
  }, [visit, members, group, isOffline])
}
