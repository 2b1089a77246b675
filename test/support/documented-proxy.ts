import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { startNginx } from './nginx.ts';
import { parts } from './stores.ts';

/** The nginx of deploy/nginx.conf before a server, until the test ends. Only 127.0.0.2 counts as inside. */
export async function startDocumentedProxy(server, port) {
  const http = readFileSync(new URL('../../deploy/nginx.conf', import.meta.url), 'utf8')
    .replace(/server 10\.[^]*:9400;/, `server ${new URL(server.url).host};`)
    .replace('443 ssl', `127.0.0.1:${port}`)
    .replace(/ssl_certificate.*/g, '')
    .replace('10.0.0.0/8', '127.0.0.2');
  const nginx = await startNginx(parts.nginx, http, port);
  onTestFinished(() => nginx.stop());
}
