import 'reflect-metadata';
import { createHash, KeyObject, randomUUID, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';

const CLIENT_AUTH = '1.3.6.1.5.5.7.3.2';
export const SERVER_AUTH = '1.3.6.1.5.5.7.3.1';

export const inHours = (hours) => new Date(Date.now() + hours * 3_600_000);

/** Self-signed unless there is an `issuer`. `names` are pairs such as `['dns', 'a.example']`. */
export async function newCertificate({
  subject = `CN=${randomUUID()}`,
  issuer,
  ca = false,
  pathLength,
  names = [],
  purposes = ca ? undefined : [CLIENT_AUTH],
  extensions = [],
  hash = 'SHA-256',
  ...times
} = {}) {
  const keys = await webcrypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, true, [
    'sign',
    'verify',
  ]);
  const made = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer?.subject ?? subject,
    publicKey: keys.publicKey,
    signingKey: issuer?.privateKey ?? keys.privateKey,
    signingAlgorithm: { name: 'ECDSA', hash },
    notBefore: inHours(-2),
    notAfter: inHours(2),
    ...times,
    extensions: [
      new x509.BasicConstraintsExtension(ca, pathLength, true),
      ...(purposes ? [new x509.ExtendedKeyUsageExtension(purposes)] : []),
      ...(names.length > 0
        ? [new x509.SubjectAlternativeNameExtension(names.map(([type, value]) => ({ type, value })))]
        : []),
      ...extensions.map(
        ([type, critical, hex]) => new x509.Extension(type, critical, Buffer.from(hex, 'hex')),
      ),
    ],
  });
  const [der, cert] = [Buffer.from(made.rawData), `${made.toString('pem')}\n`];
  return {
    subject,
    der,
    cert,
    chain: cert + (issuer?.isIntermediate ? issuer.chain : ''),
    isIntermediate: Boolean(issuer),
    privateKey: keys.privateKey,
    key: KeyObject.from(keys.privateKey).export({ format: 'pem', type: 'pkcs8' }),
    thumbprint: createHash('sha256').update(der).digest('base64url'),
  };
}

export function newServerCertificate(issuer) {
  return newCertificate({ issuer, purposes: [SERVER_AUTH], names: [['ip', '127.0.0.1']] });
}
