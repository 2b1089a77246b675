// The yardstick: oidc-provider by itself, issuing ES256 JWT access tokens and storing nothing.
import { generateKeyPairSync } from 'node:crypto';
import { Provider } from 'oidc-provider';

const { PORT, CLIENT_ID, CLIENT_SECRET } = process.env;
const key = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ format: 'jwk' });
const resourceServer = {
  scope: 'read',
  audience: 'api',
  accessTokenFormat: 'jwt',
  jwt: { sign: { alg: 'ES256' } },
};

new Provider(`http://127.0.0.1:${PORT}`, {
  jwks: { keys: [key] },
  clients: [
    {
      client_id: CLIENT_ID,
      client_secret: CLIENT_SECRET,
      grant_types: ['client_credentials'],
      response_types: [],
      id_token_signed_response_alg: 'ES256',
    },
  ],
  ttl: { ClientCredentials: 600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: { defaultResource: () => 'urn:api', getResourceServerInfo: () => resourceServer },
  },
}).listen(Number(PORT), '127.0.0.1');
