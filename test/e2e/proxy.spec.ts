import { expect, onTestFinished, test } from 'vitest';
import { started } from '../support/authority.ts';
import { blockOf } from '../support/docs.ts';
import { startNginx } from '../support/nginx.ts';
import { freePort } from '../support/processes.ts';
import { parts } from '../support/stores.ts';

test.skipIf(!parts.nginx)(
  "the documented proxy closes the operators' routes to outsiders, also below an issuer's path",
  async () => {
    const port = await freePort();
    const server = await started('sqlite', { issuer: `http://127.0.0.1:${port}/auth` });
    const http = blockOf('deployment.md', 'deny all')
      .replace(/server 10\.[^]*:9400;/, `server ${new URL(server.url).host};`)
      .replace('443 ssl', `127.0.0.1:${port}`)
      .replace(/ssl_certificate.*/g, '')
      .replace('10.0.0.0/8', '127.0.0.2');
    const nginx = await startNginx(parts.nginx, http, port);
    onTestFinished(() => nginx.stop());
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
