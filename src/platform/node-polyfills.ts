function withResolvers(this: PromiseConstructor): object {
  let resolvers: object | undefined
  const promise = new this((resolve, reject) => {
    resolvers = { resolve, reject }
  })
  return { promise, ...resolvers }
}

/** libp2p calls `Promise.withResolvers`, which Node 20 lacks. */
export function installPolyfills(): void {
  if ('withResolvers' in Promise) return
  Object.defineProperty(Promise, 'withResolvers', { value: withResolvers, writable: true, configurable: true })
}
