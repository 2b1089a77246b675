import { generateKeyPairSync, randomBytes, randomUUID, sign } from 'node:crypto';

export const CONNECTIONS = 32;
export const CLIENT = { clientId: 'bench', clientSecret: randomBytes(32).toString('hex') };
export const USERS = Array.from({ length: CONNECTIONS }, (_, index) => ({
  username: `user-${index}`,
  password: randomUUID(),
}));

const HEADERS = {
  authorization: `Basic ${btoa(`${CLIENT.clientId}:${CLIENT.clientSecret}`)}`,
  'content-type': 'application/x-www-form-urlencoded',
};
const MACHINE = 'grant_type=client_credentials&scope=read&audience=api';

const proofKey = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const proofHeader = encode({
  typ: 'dpop+jwt',
  alg: 'ES256',
  jwk: proofKey.publicKey.export({ format: 'jwk' }),
});

function proofFor(url) {
  const input = `${proofHeader}.${encode({ jti: randomUUID(), htm: 'POST', htu: url, iat: Math.floor(Date.now() / 1000) })}`;
  return `${input}.${sign('sha256', Buffer.from(input), { key: proofKey.privateKey, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}

export async function getToken({ urls }, body = MACHINE) {
  const answer = await fetch(urls.token, { method: 'POST', headers: HEADERS, body });
  if (!answer.ok) throw new Error(`${urls.token} answered ${answer.status}: ${await answer.text()}`);
  return answer.json();
}

function signIn(index, scope = 'read') {
  return `grant_type=password&${new URLSearchParams({ ...USERS[index], scope })}`;
}

const issuing = ({ urls }, body, headers = () => HEADERS) => ({
  url: urls.token,
  next: () => ({ headers: headers(), body }),
  tokenIn: (answer) => answer.access_token,
});

/** Each makes what one connection sends, and finds in an answer the new token, or `true`. Anything else fails the run. */
export const WORKLOADS = {
  'Client credentials': (server) => issuing(server, MACHINE),
  DPoP: (server) => ({
    ...issuing(server, MACHINE, () => ({ ...HEADERS, dpop: proofFor(server.urls.token) })),
    tokenIn: (answer) => answer.token_type === 'DPoP' && answer.access_token,
  }),
  async Refresh(server, index) {
    let held = (await (server.newSession?.(index) ?? getToken(server, signIn(index, server.refreshScope))))
      .refresh_token;
    return {
      url: server.urls.token,
      next: () => ({ headers: HEADERS, body: `grant_type=refresh_token&refresh_token=${held}` }),
      tokenIn: (answer) => held !== (held = answer.refresh_token) && answer.access_token,
    };
  },
  Password: (server, index) => issuing(server, signIn(index)),
  async Introspection(server) {
    const body = `token=${(await getToken(server)).access_token}`;
    return {
      url: server.urls.introspect,
      next: () => ({ headers: HEADERS, body }),
      tokenIn: (answer) => answer.active === true,
    };
  },
};
