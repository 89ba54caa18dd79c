import { useSyncExternalStore } from 'react'
import type { Observable } from '../../model/observable.ts'

export function useObservable<State>({ subscribe, current }: Observable<State>): State {
  return useSyncExternalStore(subscribe, current)
}
