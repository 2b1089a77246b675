import { createPublicKey, X509Certificate } from 'node:crypto';
import { ConfigError, readTextFile } from '#platform/config';
import type { Item } from './output.js';

/** From a PEM, only the public half is ever sent. */
export function keySetIn(file: string): unknown {
  const text = readTextFile(file, 'the key file').trim();
  try {
    const parsed = (
      text.startsWith('{') ? JSON.parse(text) : createPublicKey(text).export({ format: 'jwk' })
    ) as Item;
    return 'keys' in parsed ? parsed : { keys: [parsed] };
  } catch {
    throw new ConfigError(`${file} is not a JWKS, a JWK or an unencrypted PEM`);
  }
}

export function certificateIn(file: string): X509Certificate {
  const text = readTextFile(file, 'the certificate');
  try {
    return new X509Certificate(text);
  } catch {
    throw new ConfigError(`${file} holds no certificate in PEM form`);
  }
}

/** One binding for each value. Nothing, if no such option was given. */
export function bindingsOf({
  bindCertificate,
  bindSubject,
  bindSan,
}: Partial<Record<'bindCertificate' | 'bindSubject' | 'bindSan', string[]>>): Item[] | undefined {
  if (!bindCertificate && !bindSubject && !bindSan) return undefined;
  const each = (values: string[] | undefined, bind: (value: string) => Item): Item[] =>
    (values ?? []).filter(Boolean).map(bind);
  return [
    ...each(bindCertificate, (file) => ({ thumbprint: certificateIn(file).fingerprint256 })),
    ...each(bindSubject, (subject) => ({ subject })),
    ...each(bindSan, (name) => ({ subjectAlternativeNames: [name] })),
  ];
}
