import { isIP, isIPv4 } from 'node:net';

/** Takes a host name as `URL.hostname` gives it, or a bare address. */
export function isLoopback(host: string): boolean {
  return ['localhost', '[::1]', '::1'].includes(host) || (isIPv4(host) && host.startsWith('127.'));
}

export function isAddressRange(text: string): boolean {
  const [, address = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const version = isIP(address);
  if (!version) return false;
  return bits === undefined || (Number(bits) > 0 && Number(bits) <= (version === 4 ? 32 : 128));
}

/** Why this text cannot be an issuer, if it cannot. */
export function issuerProblem(text: string): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol))
    return 'must be a URL such as https://id.example.com';
  if (url.protocol === 'http:' && !isLoopback(url.hostname))
    return 'must use https unless its host is loopback';
  if (/[?#]/.test(text) || url.username || url.password) return 'must have no query, fragment or credentials';
  return undefined;
}

/** The URL at which a listener on this host and port is reached from the same machine. */
export function listenerUrl(host: string, port: number, tls: boolean): string {
  const reachable = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
  return `http${tls ? 's' : ''}://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`;
}
