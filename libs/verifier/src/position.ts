import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { RevocationEntry, VerifiedBundle } from './bundle.js';
import { VerificationError } from './errors.js';
import { isObject, isText, looseText, parseObject } from './json.js';

/** How far a verifier has come, so that it never goes back. */
export interface Position extends Pick<
  VerifiedBundle,
  'issuer' | 'bundleId' | 'sequence' | 'issuedAt' | 'keyId'
> {
  revokedKeys: RevocationEntry[];
}

/** The position after taking a bundle. Throws if one of those reached forbids that. */
export function advance(reached: Position[], bundle: VerifiedBundle): Position {
  const { issuer, bundleId, sequence, issuedAt, keyId } = bundle;
  const listed = bundle.revocations.filter(({ category }) => category === 'key');
  const revoked = new Map(
    [...reached.flatMap(({ revokedKeys }) => revokedKeys), ...listed].map((entry) => [
      entry.revocationId,
      entry,
    ]),
  );
  if (revoked.has(keyId))
    throw new VerificationError('bundle_invalid', 'The bundle is signed by a revoked key');
  // What a revoked key signed counts for nothing: its thief may have run the sequence far ahead.
  for (const last of reached.filter((each) => !revoked.has(each.keyId))) {
    const isOlder =
      bundleId === last.bundleId
        ? sequence < last.sequence
        : Date.parse(issuedAt) <= Date.parse(last.issuedAt);
    if (isOlder) {
      throw new VerificationError(
        'bundle_rolled_back',
        `The bundle (sequence ${sequence}, ${issuedAt}) is older than one already taken (sequence ${last.sequence}, ${last.issuedAt})`,
      );
    }
  }
  return { issuer, bundleId, sequence, issuedAt, keyId, revokedKeys: [...revoked.values()] };
}

export async function readPosition(path: string, issuer: string): Promise<Position | undefined> {
  const file = await readFile(path).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  });
  if (!file) return undefined;
  const state = parseObject(looseText(file)) ?? {};
  const { bundleId, sequence, issuedAt, keyId, revokedKeys } = state;
  const isWhole =
    [bundleId, issuedAt, keyId].every(isText) &&
    Number.isInteger(sequence) &&
    Array.isArray(revokedKeys) &&
    revokedKeys.every(isObject);
  if (!isWhole || state.issuer !== issuer)
    throw new Error(`The state file ${path} is damaged, or is that of another issuer`);
  return state as unknown as Position;
}

export async function writePosition(path: string, position: Position): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(draft, JSON.stringify(position), { mode: 0o600, flush: true });
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
