import type * as X509 from '@peculiar/x509';

export const CLIENT_AUTH = '1.3.6.1.5.5.7.3.2';

/** It takes a fifth of a second to load, which a server without certificates is spared. */
export async function x509(): Promise<typeof X509> {
  await import('reflect-metadata');
  return import('@peculiar/x509');
}
