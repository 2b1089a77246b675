// Lists of URLs that the operator allows. A URL is compared part by part, so that a `*` never reaches across parts.
import { isIPv4 } from 'node:net';
import { z } from 'zod';
import { matchesGlob } from './glob.js';

interface UrlPattern {
  protocol: string;
  /** A name or address, `*`, or `*.` and a domain. */
  host: string;
  /** Empty for the default port of the scheme, and `*` for any. */
  port: string;
  path: string;
  query: string;
}

const PARTS = /^(https?:)\/\/(\[[^\]]*\]|[^/?:]*)(?::([^/?]*))?([/?].*)?$/i;
const DOT_SEGMENT = /^[^?]*\/(\.|%2e){1,2}([/?]|$)/i;

/** Some servers decode or trim these before they resolve `..`, which would lead out of the allowed path. */
const AMBIGUOUS_PATH = /%(00|25|2e|2f|5c)|\.\.[;%]/i;

function readHost(typed: string): string | undefined {
  if (typed === '*') return typed;
  const isWildcard = typed.startsWith('*.');
  const origin = `https://${isWildcard ? `a${typed.slice(1)}` : typed}`;
  const hostname = URL.canParse(origin) ? new URL(origin).hostname : '';
  if (!/^(\[.+\]|[\w-]+(\.[\w-]+)*\.?)$/.test(hostname) || typed === '*.') return undefined;
  // The URL parser reads 010.0.0.1 as 8.0.0.1, and 10.1 as 10.0.0.1.
  if (isIPv4(hostname) && hostname !== typed) return undefined;
  return isWildcard ? `*${hostname.slice(1)}` : hostname;
}

/** The pattern, or else what is wrong with the text. */
function readPattern(text: string): UrlPattern | string {
  // A `*` right after a host or port stands for the path. It never makes the name or the number longer.
  const parts = PARTS.exec(text.replace(/^([^/]+\/\/[^/?]*[^/?:.*])\*$/, '$1/*'));
  if (!parts) return 'must be a URL pattern such as https://*.example.com/*';
  const [, scheme = '', typedHost = '', typedPort, rest = ''] = parts;
  if (/[\s\\#\p{Cc}]/u.test(text)) return 'must be one pattern, with no space, backslash or fragment';
  if (`${typedHost}${typedPort ?? ''}`.includes('@')) return 'must have no user name or password';
  const host = readHost(typedHost);
  if (!host) return 'must have a host such as keys.example.com, *.example.com, 10.0.0.5, [::1] or *';
  const isNumber = /^[1-9]\d{0,4}$/.test(typedPort ?? '') && Number(typedPort) <= 65_535;
  if (typedPort !== undefined && typedPort !== '*' && !isNumber)
    return 'must have a port from 1 to 65535, or * for any port';
  if (DOT_SEGMENT.test(rest)) return 'must have no . or .. in its path';
  const { protocol, port, pathname, search } = new URL(`${scheme}//a:${isNumber ? typedPort : ''}${rest}`);
  const path = pathname === '/' && !search ? '/*' : pathname;
  const query = search || (path.endsWith('*') ? '*' : '');
  return { protocol, host, port: typedPort === '*' ? '*' : port, path, query };
}

function covers({ protocol, host, port, path, query }: UrlPattern, url: URL): boolean {
  return (
    protocol === url.protocol &&
    matchesGlob(host, url.hostname) &&
    matchesGlob(port, url.port) &&
    matchesGlob(path, url.pathname) &&
    matchesGlob(query, url.search) &&
    (path === '/*' || path === url.pathname || !AMBIGUOUS_PATH.test(url.pathname))
  );
}

/** Undefined unless a pattern covers the URL. `namesHost` says whether one does so with no wildcard in its host. */
export function matchUrl(patterns: readonly string[], url: URL): { namesHost: boolean } | undefined {
  if (url.username || url.password) return undefined;
  const hosts = patterns
    .map(readPattern)
    .flatMap((pattern) => (typeof pattern !== 'string' && covers(pattern, url) ? pattern.host : []));
  return hosts.length > 0 ? { namesHost: hosts.some((host) => !host.includes('*')) } : undefined;
}

export function urlPatterns(description: string): z.ZodDefault<z.ZodArray<z.ZodString>> {
  const pattern = z.string().superRefine((text, context) => {
    const message = readPattern(text);
    if (typeof message === 'string') context.addIssue({ code: 'custom', message });
  });
  return z.array(pattern).default([]).meta({ description });
}
