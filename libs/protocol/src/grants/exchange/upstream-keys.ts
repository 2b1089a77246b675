import {
  createLocalJWKSet,
  createRemoteJWKSet,
  errors,
  type JSONWebKeySet,
  type JWTVerifyGetKey,
} from 'jose';
import { ConfigError, isLoopback, readTextFile, UnavailableError } from '#platform';
import { Watched } from '#trust';

const TIMEOUT_MS = 3000;

function fromFile(path: string): JWTVerifyGetKey {
  const watched = new Watched([path], () => {
    const text = readTextFile(path, 'the jwksFile');
    try {
      return createLocalJWKSet(JSON.parse(text) as JSONWebKeySet);
    } catch {
      throw new ConfigError(`${path} is not a JWKS`);
    }
  });
  return (header, token) => {
    watched.refresh();
    return watched.value(header, token);
  };
}

async function discover(issuer: string): Promise<JWTVerifyGetKey> {
  const answer = await fetch(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`, {
    redirect: 'error',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const metadata = (await answer.json()) as { issuer?: string; jwks_uri?: string };
  const url = new URL(metadata.jwks_uri ?? '');
  if (metadata.issuer !== issuer) throw new Error('its discovery document names another issuer');
  if (url.protocol !== 'https:' && !(isLoopback(url.hostname) && isLoopback(new URL(issuer).hostname)))
    throw new Error('its jwks_uri is not HTTPS');
  return createRemoteJWKSet(url, { timeoutDuration: TIMEOUT_MS, cooldownDuration: 5000 });
}

/** Nothing is fetched before it is needed, so an issuer that is down does not stop the start. */
function byDiscovery(issuer: string): JWTVerifyGetKey {
  let found: Promise<JWTVerifyGetKey> | undefined;
  return async (header, token) => {
    found ??= discover(issuer).catch((error: unknown) => {
      setTimeout(() => (found = undefined), 1000).unref();
      throw error;
    });
    return (await found)(header, token);
  };
}

/** Keys that cannot be had are an outage, not a bad token. */
export function upstreamKeys(issuer: string, jwksFile: string | undefined): JWTVerifyGetKey {
  const find = jwksFile ? fromFile(jwksFile) : byDiscovery(issuer);
  return async (header, token) => {
    try {
      return await find(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys)
        throw error;
      throw new UnavailableError("The keys of the token's issuer cannot be read", error);
    }
  };
}
