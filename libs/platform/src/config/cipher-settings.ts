import { createSecureContext } from 'node:tls';
import { z } from 'zod';

/** RFC 9325 §4.2. With no suite of TLS 1.3 in the list, that version keeps OpenSSL's own. */
const RECOMMENDED = [
  'ECDHE-ECDSA-AES128-GCM-SHA256',
  'ECDHE-RSA-AES128-GCM-SHA256',
  'ECDHE-ECDSA-AES256-GCM-SHA384',
  'ECDHE-RSA-AES256-GCM-SHA384',
];

function selectsSuites(ciphers: string): boolean {
  // Node takes IANA's name of a TLS 1.2 suite for one of TLS 1.3, and then no handshake succeeds.
  if (ciphers.includes('_WITH_')) return false;
  try {
    return ciphers !== '' && Boolean(createSecureContext({ ciphers }));
  } catch {
    return false;
  }
}

/** Whether the list has suites of TLS 1.2, but only such as a certificate with this type of key cannot serve. */
export function suitesMissKey(words: string[], keyType: string | undefined): boolean {
  const listed = words.filter((word) => !word.includes('TLS_')).join(':');
  return (
    selectsSuites(listed) && !selectsSuites(`${listed}:${keyType?.startsWith('rsa') ? '!aECDSA' : '!aRSA'}`)
  );
}

/** OpenSSL's names are in upper case, but for a few keywords such as `kRSA` and `TLSv1.2`. */
function inOpenSslCase(word: string): string {
  return selectsSuites(word.replace(/^[!+-]/, '')) ? word : word.toUpperCase();
}

export const ciphers = z
  .array(z.string())
  .overwrite((items) => items.flatMap((item) => item.match(/[^\s:,]+/g) ?? []).map(inOpenSslCase))
  .superRefine((words, context) => {
    // OpenSSL skips a name that it does not know, which would hide a typing error.
    const unknown = words.find((word) => !/^[!+@-]/.test(word) && !selectsSuites(word));
    if (unknown !== undefined)
      context.addIssue({
        code: 'custom',
        message: `must have OpenSSL's names of cipher suites, such as ${RECOMMENDED[0]}, and ${unknown} is not one`,
      });
    else if (!selectsSuites(words.join(':')))
      context.addIssue({ code: 'custom', message: 'must leave at least one cipher suite' });
  })
  .default(RECOMMENDED)
  .meta({
    description:
      "The cipher suites of TLS 1.2, best first, by OpenSSL's names. The default is those that BCP 195 recommends.",
  });
