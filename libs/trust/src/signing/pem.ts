import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { decodeText, describeFileError, Problem, type SigningAlgorithm } from '#platform';
import { algorithmsFor, kindFor, kindOf } from './algorithms.js';

const MAX_FILE_BYTES = 64 * 1024;
const BLOCK = /-----BEGIN ([A-Z\d ]+)-----([^]*?)-----END \1-----/g;

/** The message is ours alone: it never repeats what a file holds, nor what a parser said of it. */
export function keyProblem(detail: string): Problem {
  return Problem.ofField('location', detail);
}

export function readKeyFile(path: string): string {
  try {
    const file = statSync(path);
    // Reading a pipe or a device would never end.
    if (!file.isFile()) throw new Error('it is not a file');
    if (file.size > MAX_FILE_BYTES) throw new Error(`it is over ${MAX_FILE_BYTES} bytes`);
    return decodeText(readFileSync(path));
  } catch (error) {
    throw keyProblem(`cannot be read as PEM: ${describeFileError(error)}`);
  }
}

/** The one key in a text, whatever else stands around it. A public key or certificate will do only if allowed. */
export function parseKey(text: string, { allowPublic = false } = {}): KeyObject {
  const blocks = [...text.matchAll(BLOCK)].map(([, label = '', body = '']) => ({ label, body }));
  const privateBlocks = blocks.filter(({ label }) => label.endsWith('PRIVATE KEY'));
  if (privateBlocks.length > 1) throw keyProblem('holds more than one private key');
  const block = privateBlocks[0] ?? blocks.find(({ label }) => /(PUBLIC KEY|CERTIFICATE)$/.test(label));
  if (!block) throw keyProblem('holds no key in PEM form');
  const { label, body } = block;
  if (label.startsWith('ENCRYPTED') || body.includes('ENCRYPTED'))
    throw keyProblem('holds an encrypted key. Decrypt it with: openssl pkey -in FILE -out NEW');
  if (label.startsWith('OPENSSH')) throw keyProblem('holds an OpenSSH key, not one in PKCS#8 or SEC1 form');
  if (privateBlocks.length === 0 && !allowPublic)
    throw keyProblem('holds only a public key, and signing needs the private one');
  const pem = [
    `-----BEGIN ${label}-----`,
    ...(body.replace(/\s+/g, '').match(/.{1,64}/g) ?? []),
    `-----END ${label}-----`,
  ].join('\n');
  try {
    return privateBlocks.length > 0 ? createPrivateKey(pem) : createPublicKey(pem);
  } catch {
    throw keyProblem('holds a key that is damaged');
  }
}

export function checkKind(key: KeyObject, algorithm: SigningAlgorithm): void {
  const fitting = algorithmsFor(key);
  if (fitting.includes(algorithm)) return;
  const advice = fitting.length > 0 ? `. That key needs the algorithm ${fitting.join(' or ')}` : '';
  throw keyProblem(`holds a ${kindOf(key)} key, but ${algorithm} needs ${kindFor(algorithm)}${advice}`);
}
