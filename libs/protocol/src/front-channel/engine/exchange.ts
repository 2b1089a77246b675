// oidc-provider speaks HTTP, so a call reaches it as a request that exists only in memory.
import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { Provider, type KoaContextWithOIDC } from 'oidc-provider';
import type { Call, Outcome } from './call.js';

/** A call, and what has come of it so far. */
interface Exchange extends Outcome {
  call: Call;
  code?: string;
}

export const INTERACTION_ID = 'decided';
export const COOKIES = { resume: 'resume', session: 'session' };

const exchanges = new WeakMap<IncomingMessage, Exchange>();

export function exchangeOf(context: Pick<KoaContextWithOIDC, 'req'> | undefined = Provider.ctx): Exchange {
  const exchange = context && exchanges.get(context.req);
  if (!exchange) throw new Error('oidc-provider was used outside a call');
  return exchange;
}

/** The HTTP request that stands for a call. Its host is the issuer's, whatever the caller's was. */
export function toRequest(call: Call, issuer: string): IncomingMessage {
  const request = new IncomingMessage(new Socket());
  const form = new URLSearchParams(call.params).toString();
  request.headers.host = new URL(issuer).host;
  if (call.decided) {
    Object.assign(request, { method: 'GET', url: `/authorize/${INTERACTION_ID}` });
    request.headers.cookie = `${COOKIES.resume}=${INTERACTION_ID}; ${COOKIES.session}=empty`;
  } else if (call.isPushed) {
    Object.assign(request, { method: 'POST', url: '/par' });
    request.headers['content-type'] = 'application/x-www-form-urlencoded';
    request.headers['content-length'] = String(form.length);
    request.push(form);
  } else Object.assign(request, { method: 'GET', url: `/authorize?${form}` });
  request.push(null);
  exchanges.set(request, { call, isValid: false, isVerified: false });
  return request;
}
