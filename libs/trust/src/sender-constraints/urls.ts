import type { Request } from 'express';
import type { Config } from '#platform';

/** How far a caller's clock may be ahead of ours. FAPI 2.0 §5.3.2.1 asks for between 10 and 60 seconds. */
export const CLOCK_TOLERANCE_SECONDS = 30;

/** Where certificates are asked for, if that is not the issuer. */
export function mtlsUrlOf({ issuer, server, security }: Config): string | undefined {
  const given = security.senderConstraints.mtls.url;
  if (!given && !server.tls.mtlsPort) return undefined;
  const url = new URL(given ?? issuer);
  if (!given) url.port = String(server.tls.mtlsPort);
  return url.href.replace(/\/+$/, '');
}

/** The public URLs of a route. They never come from the Host header. */
export function publicUrls(config: Config, { path }: Pick<Request, 'path'>): string[] {
  const alias = mtlsUrlOf(config);
  return alias ? [config.issuer + path, alias + path] : [config.issuer + path];
}
