import { isIP, SocketAddress } from 'node:net';

const SHORT_TYPES: Record<string, string> = { S: 'ST', E: 'EMAILADDRESS' };

function unescape(value: string): string {
  return value.replace(
    /(?:\\[\da-f]{2})+|\\(.)/gis,
    (escapes: string, character?: string) =>
      character ?? Buffer.from(escapes.replaceAll('\\', ''), 'hex').toString(),
  );
}

/** The attributes of `CN=a,O=b`, `CN=a, O=b` or `/O=b/CN=a`, in a form that compares. Nothing, if it is no name. */
export function distinguishedName(text: string): string[] | undefined {
  const parts =
    text.trim().match(text.trim().startsWith('/') ? /(?:\\.|[^/\\])+/gs : /(?:\\.|"[^"]*"|[^,+\\])+/gs) ?? [];
  const attributes = parts.map((part) => {
    const [, type, value = ''] = /^\s*([\w.]+)\s*=(.*)$/s.exec(part) ?? [];
    const plain = unescape(value.trim().replace(/^"(.*)"$/s, '$1'));
    return (
      type &&
      `${SHORT_TYPES[type.toUpperCase()] ?? type.toUpperCase()}=${plain.normalize('NFC').toLowerCase()}`
    );
  });
  return attributes.length > 0 && attributes.every((each): each is string => Boolean(each))
    ? attributes
    : undefined;
}

/** Tools print a name in either direction. */
export function sameName(a: string, b: string): boolean {
  const [left, right] = [distinguishedName(a), distinguishedName(b)];
  return (
    left !== undefined &&
    [right, right?.toReversed()].some((each) => JSON.stringify(each) === JSON.stringify(left))
  );
}

/** An alternative name as `dns:…`, `uri:…` or `ip:…`. Without such a prefix its form decides. */
export function alternativeName(text: string): string {
  const [, prefix, value = ''] = /^(?:(dns|uri|ip)(?: address)?\s*[:=])?(.*)$/is.exec(text.trim()) ?? [];
  const name = value.trim();
  const type = prefix?.toLowerCase() ?? (isIP(name) ? 'ip' : name.includes(':') ? 'uri' : 'dns');
  if (type === 'ip' && isIP(name) === 6)
    return `ip:${new SocketAddress({ address: name, family: 'ipv6' }).address}`;
  return `${type}:${type === 'uri' ? name : name.toLowerCase()}`;
}

/** Whether a certificate could have this name. */
export function isAlternativeName(text: string): boolean {
  const name = alternativeName(text);
  return name.startsWith('ip:') ? isIP(name.slice('ip:'.length)) !== 0 : /^\w+:[\x21-\x7e]+$/.test(name);
}
