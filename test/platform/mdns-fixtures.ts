import dns from 'dns-packet'

export const service = '_colony-v1._tcp.local'
export const peer = '12D3KooWDpJ7As7BWAwRMfu1VU2WCqNjvq387JEYKDBj4kx6nXTN'
export const otherPeer = 'QmYyQSo1c1Ym7orWxLYvCrM2EmxFTANf8wXmmE7DWjhx5N'
export const notice = { group: '0123456789abcdef0123456789abcdef', name: 'Tiles' }

export const at = (ip, who = peer) => `/ip${ip.includes(':') ? 6 : 4}/${ip}/tcp/4001/p2p/${who}`
export const sighting = { ...notice, peer, addresses: [at('192.0.2.7')] }

export const response = (...answers) => dns.encode({ type: 'response', answers })
