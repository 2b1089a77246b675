import { promisify } from 'node:util';
import { constants, gunzip, gzip } from 'node:zlib';
import { Injectable } from '@nestjs/common';
import { Store, type Collection, type Versioned } from '#platform';
import type { Envelope } from './bundle-text.js';
import type { Signatures } from './signatures.js';

/** All of an edition but its text. ECDSA signs differently each time, so it keeps the signatures that it got. */
export interface Edition extends Envelope, Signatures {
  digest: string;
  keyId: string;
  entriesDigest: string;
  /** The change mark as it was before the entries were read. */
  mark: string;
  /** Goes up with every write, also one that only notes a newer mark. */
  revision: number;
  /** Where the text is. */
  partIds: string[];
}

const HEAD = 'bundle';

/** A MongoDB document holds 16 MB, and a bundle may be larger. */
const PART_BYTES = 1024 * 1024;

/** Keeps the current edition, so that every replica answers the same bytes. */
@Injectable()
export class EditionStore {
  private readonly heads: Collection<Edition>;
  private readonly parts: Collection<string>;

  constructor(store: Store) {
    this.heads = store.collection('meta');
    this.parts = store.collection('bundles');
  }

  head(): Promise<Versioned<Edition> | undefined> {
    return this.heads.get(HEAD);
  }

  /** The next edition gets a new `bundleId`, since verifiers may have seen higher numbers under this one. */
  async endLineage(): Promise<void> {
    await this.heads.delete(HEAD);
  }

  /** @param expiresAt parts that a crash leaves behind go then */
  async saveText(name: string, text: Buffer, expiresAt: Date): Promise<string[]> {
    const packed = await promisify(gzip)(text, { level: constants.Z_BEST_SPEED });
    const ids: string[] = [];
    for (let start = 0; start < packed.length; start += PART_BYTES) {
      const id = `${name}/${ids.length}`;
      await this.parts.insert(id, packed.toString('base64', start, start + PART_BYTES), expiresAt);
      ids.push(id);
    }
    return ids;
  }

  /** Nothing, if a later edition has replaced this one or its parts have expired. */
  async loadText({ partIds }: Edition): Promise<Buffer | undefined> {
    const packed: Buffer[] = [];
    for (const id of partIds) {
      const part = await this.parts.get(id);
      if (!part) return undefined;
      packed.push(Buffer.from(part.value, 'base64'));
    }
    return promisify(gunzip)(Buffer.concat(packed));
  }

  /** Answers false if another replica was first. The text that no head names any more is deleted. */
  async replace(head: Versioned<Edition> | undefined, next: Edition): Promise<boolean> {
    const won = await (head ? this.heads.replace(HEAD, head.version, next) : this.heads.insert(HEAD, next));
    if (head?.value.partIds === next.partIds) return won;
    for (const id of (won ? head?.value.partIds : next.partIds) ?? []) await this.parts.delete(id);
    return won;
  }
}
