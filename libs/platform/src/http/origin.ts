import { isIP } from 'node:net';
import type { Request } from 'express';
import { orderedId } from '../storage/index.js';

/** Where a request came from, as logs, audit events and rate limits know it. */
export interface Origin {
  traceId: string;
  remoteIp: string;
}

const ORIGIN = Symbol('origin');
const TRACEPARENT = /^[\da-f]{2}-(?!0{32})([\da-f]{32})-[\da-f]{16}-[\da-f]{2}/;

function remoteIp(request: Request): string {
  // Express follows X-Forwarded-For only as far as server.trustedProxies allows. Some proxies add a port.
  const forwarded =
    request.headers['x-forwarded-for'] && request.ip?.replace(/^\[(.+)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  const address = forwarded && isIP(forwarded) ? forwarded : (request.socket.remoteAddress ?? 'unknown');
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}

export function originOf(request: Request & { [ORIGIN]?: Origin }): Origin {
  return (request[ORIGIN] ??= {
    // Ours hold their time, which tells a search where in the audit trail to look.
    traceId:
      TRACEPARENT.exec(String(request.headers.traceparent))?.[1] ?? orderedId(new Date()).replaceAll('-', ''),
    remoteIp: remoteIp(request),
  });
}
