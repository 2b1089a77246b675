import { setTimeout as sleep } from 'node:timers/promises';
import { verifyBundle, type VerifiedBundle } from './bundle.js';
import { asUnavailable, VerificationError } from './errors.js';
import { readKeys, type Keys, type PublicKey } from './keys.js';
import type { Settings } from './options.js';
import { advance, readPosition, writePosition, type Position } from './position.js';
import { RevocationList } from './revocation-list.js';
import { sourceFor, type Source } from './sources.js';

/** Anyone can send a token with an unknown key id. Keys are fetched for such tokens no more often than this. */
const KEY_FETCH_GAP_MS = 1000;
/** Long enough for an export to replace its last file after its first. */
const SECOND_LOOK_MS = 200;
const RETRY_MS = 2000;
const MAX_FUTURE_MS = 300_000;

const DEADLINE_MS = 25_000;

/** A credential's callback or a network mount may never answer. */
async function withDeadline(work: Promise<void>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(
      () => reject(new Error(`The refresh took over ${DEADLINE_MS / 1000} s`)),
      DEADLINE_MS,
    ).unref();
  });
  await Promise.race([work, deadline]).finally(() => clearTimeout(timer));
}

/** The keys and the revocations that a verifier goes by, kept current in the background. */
export class Trust {
  private readonly source: Source;
  private keys: Keys = () => undefined;
  private keysFetchedAt = -Infinity;
  private keysAskedAt = -Infinity;
  private nextKeyFetch?: Promise<void>;
  private held?: { list: RevocationList; version?: string; confirmedAt: number };
  private position?: Position;
  private failure?: VerificationError;
  /** A bundle that was refused stops all tokens, until a good one comes. */
  private refusal?: VerificationError;
  private refreshing: Promise<void> = Promise.resolve();
  private readonly firstRefresh: Promise<void>;
  private overdue?: Promise<void>;
  private isLoading = false;
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(private readonly settings: Settings) {
    this.source = sourceFor(settings);
    this.firstRefresh = this.refresh();
  }

  /** Throws unless there is a bundle that may be relied on now. */
  async revocations(): Promise<RevocationList> {
    await this.firstRefresh;
    // A refresh is overdue if it hangs, or if the process was frozen.
    const { refreshSeconds, maxOfflineSeconds } = this.settings;
    if (
      this.held &&
      !this.failure &&
      this.settings.now() - this.held.confirmedAt > (refreshSeconds + maxOfflineSeconds) * 1000
    )
      await (this.overdue ??= (this.isLoading ? this.refreshing : this.refresh()).finally(
        () => (this.overdue = undefined),
      ));
    const { held, failure, refusal, settings } = this;
    if (refusal) throw refusal;
    if (!held || this.closed)
      throw failure ?? new VerificationError('bundle_unavailable', 'The verifier is closed');
    const now = settings.now();
    if (now - held.list.issuedAtMs > settings.maxBundleAgeSeconds * 1000)
      throw new VerificationError(
        'bundle_too_old',
        `The bundle was issued over ${settings.maxBundleAgeSeconds} s ago`,
      );
    if (failure && now - held.confirmedAt > settings.maxOfflineSeconds * 1000) throw failure;
    return held.list;
  }

  /** An unknown id waits for the next fetch rather than fail, so a rotation refuses no good token. */
  async key(keyId: string): Promise<PublicKey | undefined> {
    const known = this.keys(keyId);
    if (known) return known;
    await (this.nextKeyFetch ??= this.fetchKeysSoon());
    return this.keys(keyId);
  }

  refresh(): Promise<void> {
    return (this.refreshing = this.refreshing.then(async () => {
      clearTimeout(this.timer);
      this.isLoading = true;
      this.failure = await withDeadline(this.load()).then(() => undefined, asUnavailable);
      this.isLoading = false;
      if (this.failure?.code !== 'bundle_unavailable') this.refusal = this.failure;
      const delayMs = Math.min(this.settings.refreshSeconds * 1000, this.failure ? RETRY_MS : Infinity);
      if (!this.closed) this.timer = setTimeout(() => void this.refresh(), delayMs).unref();
      // Outside the chain, which a listener that throws would break for good.
      const { failure } = this;
      if (failure) queueMicrotask(() => this.settings.onError?.(failure));
    }));
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private async load(): Promise<void> {
    try {
      await this.loadOnce();
    } catch (error) {
      // The files, or the bundle and the keys, may have been caught between two editions.
      if (!(error instanceof VerificationError)) throw error;
      await sleep(SECOND_LOOK_MS);
      await this.loadOnce();
    }
  }

  private async loadOnce(): Promise<void> {
    const confirmedAt = this.settings.now();
    const offered = await this.source.bundle(this.refusal ? undefined : this.held?.version);
    // After the bundle, so that the key which signed it is among them.
    await this.fetchKeys();
    if (offered)
      this.held = {
        list: await this.take(await verifyBundle(offered.files, this.keys)),
        version: offered.version,
        confirmedAt,
      };
    else if (this.held) this.held.confirmedAt = confirmedAt;
  }

  private async take(bundle: VerifiedBundle): Promise<RevocationList> {
    const { issuer, stateFile, now } = this.settings;
    if (bundle.issuer !== issuer)
      throw new VerificationError('bundle_invalid', `The bundle is that of ${JSON.stringify(bundle.issuer)}`);
    if (Date.parse(bundle.issuedAt) > now() + MAX_FUTURE_MS)
      throw new VerificationError(
        'bundle_invalid',
        `The bundle is dated ${bundle.issuedAt}, ahead of this machine's clock`,
      );
    // Read each time, since another process may have gone further. One that knows its own position can repair the file.
    const noted = stateFile
      ? await readPosition(stateFile, issuer).catch((error: unknown) => {
          if (!this.position) throw error;
        })
      : undefined;
    const position = advance(
      [this.position, noted].filter((each) => each !== undefined),
      bundle,
    );
    // Noted before it is used. If that fails the old bundle must not serve on, since a newer one is known to exist.
    if (stateFile) {
      await writePosition(stateFile, position).catch((error: unknown) => {
        this.held = undefined;
        throw error;
      });
    }
    this.position = position;
    return new RevocationList(bundle, position.revokedKeys);
  }

  private async fetchKeys(): Promise<void> {
    const startedAt = performance.now();
    const keys = readKeys(await this.source.keys());
    if (startedAt < this.keysFetchedAt) return;
    [this.keys, this.keysFetchedAt] = [keys, startedAt];
  }

  private async fetchKeysSoon(): Promise<void> {
    await sleep(Math.max(0, this.keysAskedAt + KEY_FETCH_GAP_MS - performance.now()));
    this.nextKeyFetch = undefined;
    this.keysAskedAt = performance.now();
    await withDeadline(this.fetchKeys()).catch(() => undefined);
  }
}
