import { Client } from 'ldapts';
import { certificatesIn } from './ca-file.js';
import type { Settings } from './settings.js';

/** A connection for each piece of work: a bind changes whose it is, and a fresh one is never stale. */
export async function withConnection<T>(
  { url, startTls, caFile, bindDn, bindPassword }: Settings,
  deadlineMs: number,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const tls = { ca: caFile && certificatesIn(caFile), host: new URL(url).hostname.replace(/^\[|\]$/g, '') };
  // Given TLS options, ldapts speaks TLS from the first byte.
  const client = new Client({
    url,
    timeout: deadlineMs,
    connectTimeout: deadlineMs,
    tlsOptions: /^ldaps/i.test(url) ? tls : undefined,
  });
  try {
    if (startTls) await client.startTLS(tls);
    if (bindDn) await client.bind(bindDn, bindPassword);
    return await work(client);
  } finally {
    await client.unbind().catch(() => undefined);
  }
}
