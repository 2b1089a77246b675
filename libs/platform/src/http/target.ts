import { Problem } from './problem.js';

/** Some proxies take a backslash for a slash. */
const SEPARATORS = [/\//, /[/\\]/];

/** Some proxies drop a segment's `;parameters` before they resolve dots. */
function withoutParameters(segment: string): string {
  return segment.replace(/;.*/s, '');
}

function climbsOut(parts: string[]): boolean {
  let depth = 0;
  for (const part of parts.map(withoutParameters)) {
    if (part === '..') depth--;
    else if (part !== '.' && part !== '') depth++;
    if (depth < 0) return true;
  }
  return false;
}

/**
 * Whether an id, once encoded, can be a segment of a path. nginx decodes `%2F` and resolves dots to choose a location,
 * but passes the target on as it came, so the id `../../jwks` would take an admin route past its rules.
 */
export function fitsInPath(id: string): boolean {
  return withoutParameters(id) !== '.' && !SEPARATORS.some((separator) => climbsOut(id.split(separator)));
}

function decoded(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}

function faultOf(target: string): string | undefined {
  if (!target.startsWith('/')) return 'it must be a path that starts with /';
  if (target.includes('#')) return 'it must have no fragment';
  const path = target.replace(/\?.*/s, '');
  if (/[^\x21-\x7e]|\\/.test(path))
    return 'a backslash, or a character that is not visible ASCII, must be percent-encoded in the path';
  if (path.includes('//')) return 'the path must have no empty segment';
  if (/%(3\d|[46][1-9a-f]|[57][\da])/i.test(path))
    return 'a letter or digit must not be percent-encoded in the path';
  const segments = path.slice(1).split('/').map(decoded);
  if (!segments.every((segment) => segment !== undefined)) return 'the path is not percent-encoded UTF-8';
  if (!segments.every(fitsInPath)) return 'the path must have no . or .. segment, encoded or not';
  // The first segment is never an id, and it is what a proxy's rules look at.
  return /[^\x21-\x7e]|[/\\;?#%]/.test(segments[0] ?? '')
    ? 'the first segment of the path must be a plain name'
    : undefined;
}

/** Refuses a request target in which a proxy could see one route, and the router another. */
export function checkTarget(target: string): void {
  const fault = faultOf(target);
  // The target is not repeated, since it may hold a secret.
  if (fault) throw new Problem(400, `The URL is malformed: ${fault}`);
}
