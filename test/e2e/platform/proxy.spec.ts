import { expect, test } from 'vitest';
import { started } from '../../support/authority.ts';
import { startDocumentedProxy } from '../../support/documented-proxy.ts';
import { freePort } from '../../support/processes.ts';
import { parts } from '../../support/stores.ts';

test.skipIf(!parts.nginx)(
  "the documented proxy closes the operators' routes to outsiders, also below an issuer's path",
  async () => {
    const port = await freePort();
    const server = await started('sqlite', { issuer: `http://127.0.0.1:${port}/auth` });
    await startDocumentedProxy(server, port);
    const statuses = (from) =>
      Promise.all(
        ['', '/auth'].flatMap((prefix) =>
          ['/jwks', '/metrics', '/internal/me', '/console'].map(
            async (path) =>
              (await server.request('GET', prefix + path, { url: `http://127.0.0.1:${port}`, from })).status,
          ),
        ),
      );
    expect((await server.get('/auth')).text).toContain('href="/auth/console"');
    expect(await statuses('127.0.0.1')).toEqual([200, 403, 403, 403, 200, 403, 403, 403]);
    expect(await statuses('127.0.0.2')).toEqual([200, 200, 401, 303, 200, 200, 401, 303]);
  },
);
