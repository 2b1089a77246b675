import { decodeJwt } from 'jose';
import { verdict, verifierOf } from './keys.ts';

export const jti = (token) => decodeJwt(token).jti;

/** What a new verifier, with the bundle of this moment, says of each token. */
export function verdictsOn(server, tokens) {
  const verifier = verifierOf(server);
  return Promise.all(tokens.map((token) => verdict(verifier.verify(token))));
}

/** Refreshes a session so many times, and answers its access tokens and its last refresh token. */
export async function refreshed(server, { client, access, refresh }, count) {
  const tokens = [access];
  while (tokens.length <= count) {
    const { body } = await server.refresh(client, refresh);
    tokens.push(body.access_token);
    refresh = body.refresh_token;
  }
  return { tokens, refresh };
}
