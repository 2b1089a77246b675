import type { Request, Response } from 'express';
import { isRegisteredUri, type Client } from '#directory';

const EXPOSED = { 'Access-Control-Expose-Headers': 'WWW-Authenticate, DPoP-Nonce, Retry-After' };

export const READABLE_BY_ALL = { ...EXPOSED, 'Access-Control-Allow-Origin': '*' };

/** A preflight names no client. The request itself does, and that decides who may read the answer. */
export function answerPreflight(response: Response): void {
  const allowed = {
    'Access-Control-Allow-Headers': 'Authorization, Content-Type, DPoP',
    'Access-Control-Max-Age': 3600,
  };
  response.writeHead(204, { ...READABLE_BY_ALL, ...allowed }).end();
}

/** Lets the client's own pages, known by its redirect URIs, read the answer. */
export function allowOrigin({ headers: { origin }, res }: Request, { redirectUris }: Client): void {
  if (
    origin &&
    isRegisteredUri(
      redirectUris?.map((uri) => new URL(uri).origin),
      origin,
    )
  )
    res?.set({ ...EXPOSED, 'Access-Control-Allow-Origin': origin });
}
