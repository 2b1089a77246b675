import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { JSONWebKeySet, JWK } from 'jose';
import {
  ConfigError,
  decodeText,
  generatedTlsPath,
  isSection,
  messageOf,
  readBytes,
  readTextFile,
  type Config,
} from '#platform';
import { certificatesIn } from './certificate.js';

export interface TrustBundle {
  anchors: Buffer[];
  jwtKeys: JSONWebKeySet;
}

function checked(certificates: Buffer[], what: string): Buffer[] {
  try {
    if (certificates.length > 0) return certificates.map((der) => new X509Certificate(der).raw);
  } catch {
    // As for none.
  }
  throw new ConfigError(`${what} holds no certificate, or a damaged one`);
}

/** A file in PEM, or one certificate in DER. */
export function readAnchors(path: string): Buffer[] {
  const bytes = readBytes(path, 'the CA file');
  return checked(bytes[0] === 0x30 && bytes[1] === 0x82 ? [bytes] : certificatesIn(decodeText(bytes)), path);
}

/** The SPIFFE bundle format: a JWKS in which `use` says what each key vouches for. */
export function readTrustBundle(path: string): TrustBundle {
  const text = readTextFile(path, 'the trust bundle').trim();
  if (!text.startsWith('{')) return { anchors: readAnchors(path), jwtKeys: { keys: [] } };
  let keys: JWK[];
  try {
    keys = (JSON.parse(text) as { keys: unknown[] }).keys.filter(isSection);
  } catch {
    throw new ConfigError(`${path} is not a SPIFFE bundle: it must be JSON with a list of keys`);
  }
  const anchors = keys
    .filter(({ use }) => use === 'x509-svid')
    .map(({ x5c }) => Buffer.from(String(x5c?.[0]), 'base64'));
  return {
    anchors: anchors.length > 0 ? checked(anchors, path) : [],
    jwtKeys: { keys: keys.filter(({ use }) => use === 'jwt-svid').map(({ use, ...key }) => key) },
  };
}

export function serverFiles(config: Config): [cert: string, key: string] {
  const { cert = generatedTlsPath(config, 'server.crt'), key = generatedTlsPath(config, 'server.key') } =
    config.server.tls;
  return [cert, key];
}

export function readServerPair(config: Config): { cert: string; key: string } {
  return readKeyPair(...serverFiles(config));
}

export function readKeyPair(certPath: string, keyPath: string): { cert: string; key: string } {
  const pair = {
    cert: readTextFile(certPath, 'the certificate'),
    key: readTextFile(keyPath, "the certificate's key"),
  };
  const [leaf = ''] = checked(certificatesIn(pair.cert), certPath);
  try {
    if (pair.key.includes('ENCRYPTED')) throw new Error('it is encrypted');
    if (!pair.key.includes('PRIVATE KEY')) throw new Error('it holds no private key');
    // TLS takes a key of another type, and then fails every handshake.
    if (!new X509Certificate(leaf).checkPrivateKey(createPrivateKey(pair.key)))
      throw new Error('it is another key');
    createSecureContext(pair);
    return pair;
  } catch (error) {
    throw new ConfigError(
      `${keyPath} cannot be the key of ${certPath}: ${messageOf(error).replace(/.*:/, '')}`,
    );
  }
}
