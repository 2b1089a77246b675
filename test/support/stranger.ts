import { times } from './authority.ts';
import { newHolder } from './proofs.ts';
import { withDatabase } from './stores.ts';
import { CALLBACK, Visitor, WEB_APP } from './visitor.ts';

/** JSON takes six bytes for each. */
export const controls = (count) => '\x01'.repeat(count);

/** What a store has allotted to its rows: on SQLite whole pages, with the indexes. */
export function storeBytes({ store }) {
  return withDatabase(store, {
    sqlite: (database) =>
      database
        .prepare(
          `SELECT (page_count - freelist_count) * page_size AS bytes
           FROM pragma_page_count(), pragma_freelist_count(), pragma_page_size()`,
        )
        .get().bytes,
    mongodb: async (database) => (await database.stats()).dataSize,
  });
}

/** Public clients with every grant that they can have, and so many scopes that a token's record spills over a page. */
export function publicClients(server, count) {
  return times(count, () =>
    server.createClient({
      confidential: false,
      redirectUris: [CALLBACK],
      allowedGrantTypes: [...WEB_APP.allowedGrantTypes, 'password'],
      allowedScopes: ['openid', ...Array.from({ length: 40 }, (_, index) => `some-api-${index}:write`)],
    }),
  );
}

/** Each way in which a caller with no secret makes the server store something, with the input that costs most. */
export async function waysToStore(server, clients) {
  const [holder, visitor] = [await newHolder(), new Visitor(server)];
  const client = (index) => clients[index % clients.length];
  const query = (index, params) => new URLSearchParams(visitor.request(client(index), params));
  const proof = async (path) => ({ headers: { dpop: await holder.proof(server.url + path) } });
  const largest = { state: controls(8192), nonce: controls(2048), dpop_jkt: controls(2048) };
  const push = (index, params, options) => server.form('/par', client(index), query(index, params), options);
  const device = (index, fields) => server.form('/device/authorize', client(index), fields);
  return {
    'pushed requests': (index) => push(index, largest),
    'pushed requests that fill half a page': async (index) =>
      push(index, { state: 's'.repeat(1650) }, await proof('/par')),
    'pushed requests that become flows': async (index) => {
      const { request_uri = '' } = (await push(index, largest)).body;
      return server.get(
        `/authorize?${new URLSearchParams({ client_id: client(index).clientId, request_uri })}`,
      );
    },
    flows: (index) => server.get(`/authorize?${query(index, { state: controls(4900) })}`),
    'small flows': (index) => server.get(`/authorize?${query(index, { state: 's'.repeat(700) })}`),
    'flows for the console': () => server.get(`/console?${'"'.repeat(15_000)}`),
    'device codes': async (index) => {
      const { device_code = '' } = (await device(index)).body;
      const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
      return server.token(client(index), { grant_type, device_code });
    },
    'replay marks': async (index) => server.refresh(client(index), 'x', {}, await proof('/token')),
    lockouts: (index) => server.signIn(client(index), { username: `nobody-${index}` }),
    'refused devices': (index) => device(index, { resource: controls(4096) }),
    'refused grants': (index) => server.token(client(index), { grant_type: controls(4096) }),
    'refused revocations': (index) => server.form('/revoke', client(index), {}),
    'refused authorizations': (index) => server.get(`/authorize?${query(index, { scope: controls(4096) })}`),
    'refused clients': () => server.form('/introspect', { clientId: controls(4096) }, { token: 'x' }),
    'refused admin calls': () => server.get(`/internal/roles/${encodeURIComponent(controls(4096))}`),
  };
}
