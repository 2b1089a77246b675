import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { BUNDLE_FILES, MAX_BUNDLE_BYTES, type BundleFiles } from './bundle.js';
import { isText, parseObject } from './json.js';
import type { Settings } from './options.js';

export interface Source {
  /** Nothing, if it is still the version that the caller holds. */
  bundle(held: string | undefined): Promise<{ files: BundleFiles; version?: string } | undefined>;
  keys(): Promise<Uint8Array>;
}

/** Long enough for a slow server to make a new edition of a full bundle. */
const TIMEOUT_MS = 20_000;

function mirrorSource(folder: string, keysFile = join(folder, BUNDLE_FILES.keys)): Source {
  const [bundle, signature, digest] = [
    join(folder, BUNDLE_FILES.bundle),
    join(folder, BUNDLE_FILES.signature),
    join(folder, BUNDLE_FILES.digest),
  ];
  return {
    async bundle(held) {
      const stats = await Promise.all([stat(bundle), stat(signature)]);
      const version = stats.map(({ ino, size, ctimeMs }) => `${ino} ${size} ${ctimeMs}`).join();
      if (version === held) return undefined;
      if (stats[0].size > MAX_BUNDLE_BYTES)
        throw new Error(`${bundle} is over the limit of ${MAX_BUNDLE_BYTES} bytes`);
      // The signature covers all that the digest does, so a mirror may leave that file out.
      const files = {
        bundle: await readFile(bundle),
        signature: await readFile(signature),
        digest: await readFile(digest).catch(() => undefined),
      };
      return { files, version };
    },
    keys: () => readFile(keysFile),
  };
}

function onlineSource({ issuer, url = issuer, apiKey, fetch: send = fetch }: Settings): Source {
  const { protocol, hostname } = new URL(url);
  // Whoever can change the keys on their way can forge any token.
  if (protocol !== 'https:' && !/^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname))
    throw new TypeError('The authority must be reached by HTTPS, unless on loopback');
  async function get(path: string, headers: Record<string, string> = {}): Promise<Response> {
    const response = await send(url.replace(/\/+$/, '') + path, {
      headers,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.ok || response.status === 304) return response;
    await response.body?.cancel();
    throw new Error(`The authority answered ${path} with HTTP ${response.status}`);
  }
  return {
    async bundle(held) {
      const credential = (typeof apiKey === 'function' ? await apiKey() : apiKey)?.trim();
      // fetch would quote the credential in its own error.
      if (credential && !/^[\x20-\x7e]+$/.test(credential))
        throw new Error('apiKey must be ASCII text on one line');
      const response = await get('/revocations/export', {
        ...(credential && { authorization: `Bearer ${credential}` }),
        ...(held && { 'if-none-match': held }),
      });
      if (response.status === 304 && held) return undefined;
      const { bundle, signature, digest } = parseObject(await response.text()) ?? {};
      if (!isText(bundle) || !isText(signature) || !isText(digest))
        throw new Error('The answer to /revocations/export is not an export');
      return {
        files: { bundle: Buffer.from(bundle), signature, digest },
        version: response.headers.get('etag') ?? undefined,
      };
    },
    keys: async () =>
      new Uint8Array(await (await get('/jwks', { 'cache-control': 'no-cache' })).arrayBuffer()),
  };
}

export function sourceFor(settings: Settings): Source {
  return settings.mirror ? mirrorSource(settings.mirror, settings.keysFile) : onlineSource(settings);
}
