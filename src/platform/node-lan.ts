import { BlockList } from 'node:net'
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os'

type Family = 'ipv4' | 'ipv6'

/** Addresses that lead to no one neighbour, whatever a netmask says. A link-local IPv6 one lacks its zone. */
const nowhere = subnetsOf(['0.0.0.0/8', '127.0.0.0/8', '224.0.0.0/3', '::/127', 'fe80::/10', 'ff00::/8'])

/** The local network behind one of this device's interfaces. */
export class Lan {
  /** Changes with any of the interface's addresses. */
  readonly key: string
  /** This device's IPv4 address there. */
  readonly ownIp: string
  readonly #subnets: BlockList

  constructor(name: string, ownIp: string, cidrs: readonly string[]) {
    this.key = [name, ...cidrs].join(' ')
    this.ownIp = ownIp
    this.#subnets = subnetsOf(cidrs)
  }

  holds(ip: string): boolean {
    return this.#subnets.check(ip, familyOf(ip)) && !nowhere.check(ip, familyOf(ip))
  }

  /** Those of `addresses` that are multiaddrs of an IP address on this network. */
  select(addresses: readonly string[]): string[] {
    return addresses.filter((address) => this.holds(/^\/ip[46]\/([^/]+)/.exec(address)?.[1] ?? ''))
  }
}

/** One for each interface that is up and has an IPv4 address, other than loopback. */
export function presentLans(): Lan[] {
  return interfaces().flatMap(([name, infos = []]) => {
    const own = infos.find(({ family, internal }) => family === 'IPv4' && !internal)
    const cidrs = infos.flatMap(({ cidr }) => cidr ?? [])
    return own === undefined ? [] : new Lan(name, own.address, cidrs)
  })
}

function interfaces(): [string, NetworkInterfaceInfo[] | undefined][] {
  try {
    return Object.entries(networkInterfaces())
  } catch {
    // Some sandboxes forbid the call, and it fails while the process is out of file descriptors.
    return []
  }
}

function subnetsOf(cidrs: readonly string[]): BlockList {
  const subnets = new BlockList()
  for (const cidr of cidrs) {
    const [ip = '', bits] = cidr.split('/')
    subnets.addSubnet(ip, Number(bits), familyOf(ip))
  }
  return subnets
}

function familyOf(ip: string): Family {
  return ip.includes(':') ? 'ipv6' : 'ipv4'
}
