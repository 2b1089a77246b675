import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { argon2id, hash, verify } from 'argon2';
import { HashingQueue, sameDigest, SecretBox, type Seconds } from '#platform';

type SecretHash = string & { readonly brand: 'SecretHash' };

export interface StoredSecret {
  secretId: string;
  /** A keyed digest of a long secret, or an Argon2id hash of a short one. */
  hash: SecretHash;
  createdAt: string;
  expiresAt?: string;
}

const UNGUESSABLE_LENGTH = 32;
const ARGON2_COST = { type: argon2id, memoryCost: 19_456, timeCost: 2, parallelism: 1 } as const;

/** A short secret is one that a person chose, and another might guess. */
export function isGuessable(secret: string): boolean {
  return secret.normalize('NFC').length < UNGUESSABLE_LENGTH;
}

export function liveSecrets(secrets: StoredSecret[], now: Date): StoredSecret[] {
  return secrets.filter(({ expiresAt }) => expiresAt === undefined || Date.parse(expiresAt) > now.getTime());
}

/** Gives each secret an end, without putting off one that it already has. */
export function retireSecrets(secrets: StoredSecret[], overlap: Seconds, now: Date): StoredSecret[] {
  const end = new Date(now.getTime() + overlap * 1000).toISOString();
  const ending = secrets.map((secret) => ({
    ...secret,
    expiresAt: secret.expiresAt && secret.expiresAt < end ? secret.expiresAt : end,
  }));
  return liveSecrets(ending, now);
}

/** Hashes and checks client secrets. A slow hash is paid once for a secret on a replica, not once for a request. */
@Injectable()
export class ClientSecrets {
  /** Its own queue, so that a flood of sign-ins cannot keep a machine waiting. */
  private readonly queue = new HashingQueue({ concurrency: 1, queueLimit: 64 });
  /** By Argon2id hash: the keyed digest of the secret, once this replica has seen it. */
  private readonly proven = new Map<SecretHash, string>();
  private readonly checking = new Map<string, Promise<boolean>>();

  constructor(private readonly box: SecretBox) {}

  async protect(clientId: string, secret: string, now: Date): Promise<StoredSecret> {
    const hashed = isGuessable(secret)
      ? await this.queue.run(() => hash(secret.normalize('NFC'), ARGON2_COST))
      : this.digest(clientId, secret);
    return { secretId: randomUUID(), hash: hashed as SecretHash, createdAt: now.toISOString() };
  }

  /** @param readings what the caller may have meant: Basic authentication can be read in two ways */
  async matches(clientId: string, secrets: StoredSecret[], readings: string[]): Promise<boolean> {
    const presented = readings.map((text) => ({ text, digest: this.digest(clientId, text) }));
    const unproven: SecretHash[] = [];
    for (const { hash: stored } of secrets) {
      const expected = stored.startsWith('$argon2') ? this.proven.get(stored) : stored;
      if (expected === undefined) unproven.push(stored);
      else if (presented.some(({ digest }) => sameDigest(digest, expected))) return true;
    }
    for (const stored of unproven) {
      for (const { text, digest } of presented) {
        if (isGuessable(text) && (await this.checkSlowly(stored, text, digest))) return true;
      }
    }
    return false;
  }

  /** Requests that arrive together with one secret share one hash. */
  private checkSlowly(stored: SecretHash, secret: string, digest: string): Promise<boolean> {
    const key = `${stored} ${digest}`;
    let check = this.checking.get(key);
    if (!check) {
      check = this.queue
        .run(async () => {
          const isRight = await verify(stored, secret.normalize('NFC'));
          if (isRight) this.proven.set(stored, digest);
          return isRight;
        })
        .finally(() => this.checking.delete(key));
      this.checking.set(key, check);
    }
    return check;
  }

  private digest(clientId: string, secret: string): string {
    return this.box.digest('client secret', clientId, secret.normalize('NFC'));
  }
}
