import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { onTestFinished } from 'vitest';

/**
 * A client's web server on loopback, which ends with the running test. It answers with `host.answer`: text, JSON, or
 * a function of the response. Its `url` is new each time, so that no cache knows it.
 */
export async function keyHost(answer, tls) {
  const host = { answer, requests: [], connections: 0 };
  const handle = (request, response) => {
    host.requests.push(request);
    if (typeof host.answer === 'function') host.answer(response, request);
    else response.end(typeof host.answer === 'string' ? host.answer : JSON.stringify(host.answer));
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  server.on('connection', () => host.connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return Object.assign(host, { port, url: `http${tls ? 's' : ''}://127.0.0.1:${port}/${randomUUID()}` });
}
