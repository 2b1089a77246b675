import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import {
  Audit,
  coalesce,
  CONFIG,
  LIMITS,
  Problem,
  retryOnConflict,
  sha256,
  UnavailableError,
  type Config,
  type Versioned,
} from '#platform';
import { ChangeMark } from '../revocation/index.js';
import { KeyRing, RingStore, type Signer } from '../signing/index.js';
import { bundleBytes, entriesBytes } from './bundle-text.js';
import { BundleUpkeep } from './bundle-upkeep.js';
import { Drafter } from './drafter.js';
import { EditionStore, type Edition } from './edition-store.js';
import { signBundle } from './signatures.js';

/** An edition as the export routes answer it. */
export interface Export {
  edition: Edition;
  json: Buffer;
}

/** How long a verifier takes a bundle unless told otherwise. The key that signed one stays published for as long. */
const BUNDLE_LIFETIME_SECONDS = 86_400;

/** Answers the current edition of the bundle, making a new one if that is due. */
@Injectable()
export class Editions {
  private held?: Export;

  /** It holds every revocation that was acknowledged before this was called. */
  readonly current = coalesce(() => this.find());

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly editions: EditionStore,
    private readonly mark: ChangeMark,
    private readonly ringStore: RingStore,
    private readonly ring: KeyRing,
    private readonly drafter: Drafter,
    private readonly upkeep: BundleUpkeep,
    private readonly audit: Audit,
  ) {}

  private find(): Promise<Export> {
    if (!this.config.signing.enabled)
      throw new Problem(409, 'There are no bundles while signing.enabled is false');
    let firstRevision: number | undefined;
    return retryOnConflict(async () => {
      const head = await this.editions.head();
      const { revision = 0 } = head?.value ?? {};
      // Whoever wrote the second revision since we asked had read the first, and the entries only after that.
      // Taking it keeps replicas from outrunning each other for as long as revocations keep coming.
      const overtaken = head && revision >= (firstRevision ??= revision) + 2 && (await this.load(head.value));
      return overtaken || this.advance(head);
    });
  }

  /** Nothing, if another replica got in the way. */
  private async advance(head: Versioned<Edition> | undefined): Promise<Export | undefined> {
    const mark = await this.mark.read();
    await this.ringStore.read();
    const signer = await this.ring.signer(BUNDLE_LIFETIME_SECONDS);
    const standing = head && this.canStand(head.value, signer) ? await this.load(head.value) : undefined;
    if (head?.value.mark === mark && standing) return standing;

    const { entries, revokedKeyIds } = await this.readEntries(mark);
    // The key was revoked just now, after another took its place.
    if (revokedKeyIds.includes(signer.keyId)) return this.ringStore.update().then(() => undefined);
    const noted = { mark, entriesDigest: sha256(entries), revision: (head?.value.revision ?? 0) + 1 };
    if (head && standing && noted.entriesDigest === head.value.entriesDigest) {
      return (await this.editions.replace(head, { ...head.value, ...noted })) ? standing : undefined;
    }
    const { edition, bytes } = await this.write(head?.value, entries, signer, noted);
    if (!(await this.editions.replace(head, edition))) return undefined;
    const { bundleId, sequence, keyId, digest } = edition;
    await this.audit.record({
      event: 'bundle.issued',
      outcome: 'success',
      details: { bundleId, sequence, keyId, digest },
    });
    return this.hold(edition, bytes);
  }

  private canStand({ keyId, issuer, issuedAt }: Edition, signer: Signer): boolean {
    const isFresh = Date.now() < Date.parse(issuedAt) + this.config.revocation.refreshInterval * 1000;
    return isFresh && keyId === signer.keyId && issuer === this.config.issuer;
  }

  private async readEntries(mark: string): Promise<{ entries: Buffer; revokedKeyIds: string[] }> {
    const drafted = await this.drafter.draft(mark);
    await this.upkeep.note(drafted, mark);
    const entries = drafted.draft.entries();
    return {
      entries: await entriesBytes(entries),
      revokedKeyIds: entries
        .filter(({ category }) => category === 'key')
        .map(({ revocationId }) => revocationId),
    };
  }

  private async write(
    last: Edition | undefined,
    entries: Buffer,
    signer: Signer,
    noted: Pick<Edition, 'mark' | 'entriesDigest' | 'revision'>,
  ): Promise<{ edition: Edition; bytes: Buffer }> {
    const envelope = {
      issuer: this.config.issuer,
      bundleId: last?.bundleId ?? randomUUID(),
      sequence: (last?.sequence ?? 0) + 1,
      issuedAt: new Date().toISOString(),
    };
    const bytes = bundleBytes(envelope, entries);
    if (bytes.length > LIMITS.bundleBytes)
      throw new UnavailableError(
        `The bundle is over the limit of ${LIMITS.bundleBytes} bytes. See: authority revoke usage`,
      );
    const expiresAt = new Date(Date.now() + 2 * BUNDLE_LIFETIME_SECONDS * 1000);
    const [partIds, signatures] = await Promise.all([
      this.editions.saveText(randomUUID(), bytes, expiresAt),
      signBundle(signer, bytes),
    ]);
    return {
      edition: { ...envelope, ...signatures, ...noted, digest: sha256(bytes), keyId: signer.keyId, partIds },
      bytes,
    };
  }

  private async load(edition: Edition): Promise<Export | undefined> {
    if (this.held?.edition.signature === edition.signature) return this.held;
    const text = await this.editions.loadText(edition);
    return text && this.hold(edition, text);
  }

  private hold(edition: Edition, bytes: Buffer): Export {
    const { signature, digest, blobSignature } = edition;
    return (this.held = {
      edition,
      json: Buffer.from(JSON.stringify({ bundle: bytes.toString(), signature, digest, blobSignature })),
    });
  }
}
