// A small CA, for sites that have none.
import { createPrivateKey, KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import type * as X509 from '@peculiar/x509';
import {
  ConfigError,
  ensurePrivateDirectory,
  generatedTlsPath,
  readTextFile,
  replaceFiles,
  type Config,
  type Seconds,
} from '#platform';
import { alternativeName, isAlternativeName } from './names.js';
import { CLIENT_AUTH, x509 } from './x509.js';

export interface CertificateRequest {
  kind: 'client' | 'admin' | 'server';
  name: string;
  alternativeNames?: string[];
  lifetime: Seconds;
}

export interface Issued {
  cert: string;
  key: string;
}

/** Tells the CA's admin certificates from its others. */
export const ADMIN_UNIT = 'Authority admins';

const CA_NAME = 'CN=Authority CA';
const SERVER_AUTH = '1.3.6.1.5.5.7.3.1';
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 86_400;
const YEAR = 365 * DAY;

function validity(lifetime: Seconds): { notBefore: Date; notAfter: Date } {
  // Backdated, for a peer whose clock is behind.
  return { notBefore: new Date(Date.now() - 300_000), notAfter: new Date(Date.now() + lifetime * 1000) };
}

function toPem(certificate: X509.X509Certificate, key: webcrypto.CryptoKey): Issued {
  return {
    cert: `${certificate.toString('pem')}\n`,
    key: KeyObject.from(key).export({ format: 'pem', type: 'pkcs8' }).toString(),
  };
}

function newKeys(): Promise<webcrypto.CryptoKeyPair> {
  return webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
}

async function makeCa(): Promise<Issued> {
  const [library, keys] = await Promise.all([x509(), newKeys()]);
  const extensions = [
    new library.BasicConstraintsExtension(true, 0, true),
    new library.KeyUsagesExtension(library.KeyUsageFlags.keyCertSign, true),
    await library.SubjectKeyIdentifierExtension.create(keys.publicKey),
  ];
  const name = `${CA_NAME} ${webcrypto.randomUUID().slice(0, 8)}`;
  return toPem(
    await library.X509CertificateGenerator.createSelfSigned({
      name,
      keys,
      extensions,
      signingAlgorithm: ALGORITHM,
      ...validity(10 * YEAR),
    }),
    keys.privateKey,
  );
}

export async function issueCertificate(
  config: Config,
  { kind, name, alternativeNames = [], lifetime }: CertificateRequest,
): Promise<Issued> {
  if (!existsSync(generatedTlsPath(config, 'ca.crt')))
    throw new ConfigError(
      `There is no CA in ${generatedTlsPath(config)}. Set server.tls.generate, and start the server once`,
    );
  const [library, keys] = await Promise.all([x509(), newKeys()]);
  const ca = new library.X509Certificate(
    readTextFile(generatedTlsPath(config, 'ca.crt'), "the CA's certificate"),
  );
  const caKey = createPrivateKey(readTextFile(generatedTlsPath(config, 'ca.key'), "the CA's key")).export({
    format: 'jwk',
  });
  const names = alternativeNames.map(alternativeName).map((each) => {
    const [type, value] = [each.slice(0, each.indexOf(':')), each.slice(each.indexOf(':') + 1)];
    if (!isAlternativeName(each)) throw new ConfigError(`${value} is not a DNS name, an address or a URI`);
    return { type: type === 'uri' ? 'url' : type, value } as X509.JsonGeneralName;
  });
  const certificate = await library.X509CertificateGenerator.create({
    // As an object, so that no character of the name is taken for syntax.
    subject: new library.Name([
      ...(kind === 'admin' ? [{ OU: [ADMIN_UNIT] }] : []),
      { CN: [{ utf8String: name }] },
    ]),
    issuer: ca.subjectName,
    publicKey: keys.publicKey,
    signingKey: await webcrypto.subtle.importKey('jwk', caKey, ALGORITHM, false, ['sign']),
    signingAlgorithm: ALGORITHM,
    ...validity(lifetime),
    extensions: [
      new library.BasicConstraintsExtension(false, undefined, true),
      new library.KeyUsagesExtension(library.KeyUsageFlags.digitalSignature, true),
      new library.ExtendedKeyUsageExtension([kind === 'server' ? SERVER_AUTH : CLIENT_AUTH]),
      await library.AuthorityKeyIdentifierExtension.create(ca.publicKey),
      ...(names.length > 0 ? [new library.SubjectAlternativeNameExtension(names)] : []),
    ],
  });
  return toPem(certificate, keys.privateKey);
}

/** By its names alone, which is enough to warn an operator, and proves nothing. */
export function isOwnClientCertificate({ issuer, subject }: X509Certificate): boolean {
  return issuer.startsWith(`${CA_NAME} `) && !subject.split('\n').includes(`OU=${ADMIN_UNIT}`);
}

function serves(path: string, hosts: string[]): boolean {
  if (!existsSync(path)) return false;
  const certificate = new X509Certificate(readTextFile(path, "the server's certificate"));
  return (
    Date.parse(certificate.validTo) > Date.now() + 30 * DAY * 1000 &&
    hosts.every((host) => (isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host)))
  );
}

/** Makes what is missing, and renews the server's certificate when it runs out or the host names change. */
export async function ensureGeneratedTls(config: Config): Promise<void> {
  const save = (name: string, { cert, key }: Issued): void =>
    replaceFiles(generatedTlsPath(config), { [`${name}.key`]: key, [`${name}.crt`]: cert }, 0o600);
  ensurePrivateDirectory(generatedTlsPath(config));
  const isNew = !existsSync(generatedTlsPath(config, 'ca.crt'));
  if (isNew) {
    save('ca', await makeCa());
    save('admin', await issueCertificate(config, { kind: 'admin', name: 'admin', lifetime: YEAR }));
  }
  const { issuer, server, security } = config;
  const named = [issuer, security.senderConstraints.mtls.url ?? issuer].map((url) =>
    new URL(url).hostname.replace(/^\[|\]$/g, ''),
  );
  const hosts = [...new Set([...named, server.host, 'localhost', '127.0.0.1', '::1'])].filter(
    (host) => host !== '0.0.0.0' && host !== '::',
  );
  if (isNew || !serves(generatedTlsPath(config, 'server.crt'), hosts))
    save(
      'server',
      await issueCertificate(config, {
        kind: 'server',
        name: 'Authority',
        alternativeNames: hosts,
        lifetime: YEAR,
      }),
    );
}
