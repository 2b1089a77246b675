import { Inject, Injectable } from '@nestjs/common';
import {
  AccessControl,
  CONFIG,
  Problem,
  type Config,
  type Operator,
  type RevocationEntry,
  type SigningAlgorithm,
} from '#platform';
import { Revocations, type Cause, type Requester } from '../revocation/index.js';
import { DEFAULT_ID_TOKEN_ALGORITHM } from './algorithms.js';
import { permittedPath } from './key-directories.js';
import { KeyMaterial } from './key-material.js';
import { toKeyViews, type KeyView, type Rotated, type Rotation } from './key-schemas.js';
import { promote, stage, unstage } from './lifecycle.js';
import { keyProblem } from './pem.js';
import {
  activeKey,
  keyNamed,
  objectionTo,
  standbyKey,
  withKey,
  type Ring,
  type RingKey,
} from './ring-record.js';
import { RingStore } from './ring-store.js';

/** More than an hourly rotation makes in a year, and a daily one in 25. */
const MAX_KEYS = 10_000;

/** A key that a plugin guards is followed by another such, unless the request says otherwise. */
function inheritedProvider(ring: Ring, { idTokensOnly }: Rotation, algorithm: SigningAlgorithm): string {
  const [namesake, main] = [activeKey(ring, algorithm), activeKey(ring)];
  const replaced = idTokensOnly ? [namesake ?? main] : [main, namesake];
  return replaced.find((key) => key && key.provider !== 'default')?.provider ?? 'default';
}

/** The published key that a request means, if it asks for no new one. */
function publishedKey(ring: Ring, request: Rotation, algorithm: SigningAlgorithm): RingKey | undefined {
  const { keyId, location, source, provider, idTokensOnly } = request;
  if (location) return undefined;
  const staged =
    Boolean(ring.staged?.idTokensOnly) === Boolean(idTokensOnly)
      ? keyNamed(ring, ring.staged?.keyId)
      : undefined;
  const standby = standbyKey(ring, algorithm);
  const mayFollow =
    (source ?? provider) !== undefined || standby?.provider === inheritedProvider(ring, request, algorithm);
  const candidates = keyId ? [keyNamed(ring, keyId)] : [staged, mayFollow ? standby : undefined];
  return candidates.find(
    (key) =>
      key &&
      key.activatedAt === undefined &&
      key.algorithm === (request.algorithm ?? key.algorithm) &&
      key.source === (source ?? key.source) &&
      key.provider === (provider ?? key.provider),
  );
}

/** What an operator does to keys. */
@Injectable()
export class KeyAdmin {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly ringStore: RingStore,
    private readonly material: KeyMaterial,
    private readonly revocations: Revocations,
    private readonly accessControl: AccessControl,
  ) {}

  async list(): Promise<KeyView[]> {
    return toKeyViews(await this.ringStore.read(), this.config.signing.rotateEvery);
  }

  /** Whether a key has this id, or once had. */
  async knows(keyId: string): Promise<boolean> {
    const { keys, gone } = await this.ringStore.read();
    return [...keys, ...gone].some((key) => key.keyId === keyId);
  }

  /** One write, after the key has been seen to sign: a rotation that fails has changed nothing. */
  async rotate(request: Rotation, requester: Requester): Promise<Rotated> {
    const { idTokensOnly, activateAfter, metadata } = request;
    let made: RingKey | undefined;
    let previous: RingKey | undefined;
    const ring = await this.ringStore.update(async (current) => {
      const algorithm = request.algorithm ?? (idTokensOnly ? DEFAULT_ID_TOKEN_ALGORITHM : current.algorithm);
      const published = publishedKey(current, request, algorithm);
      if (published) await this.material.open(published);
      const key =
        published ??
        (made ??= await this.newKey(request, algorithm, inheritedProvider(current, request, algorithm)));
      if (idTokensOnly && !current.idTokenAlgorithms.includes(key.algorithm))
        throw Problem.ofField('algorithm', 'signs no ID tokens');
      if (!published) await this.checkNew(current, key);
      previous = activeKey(current, idTokensOnly ? key.algorithm : undefined);
      const [next, promotion] = [
        withKey(current, { ...key, metadata: metadata ?? key.metadata }),
        { keyId: key.keyId, idTokensOnly },
      ];
      // What was staged earlier must not undo this later.
      const isSameRole = Boolean(current.staged?.idTokensOnly) === Boolean(idTokensOnly);
      return activateAfter
        ? stage(next, promotion, Date.now() + activateAfter * 1000)
        : promote(isSameRole ? unstage(next, key.keyId) : next, promotion, Date.now());
    }, requester);
    const activeKeyId = activeKey(ring, idTokensOnly ? previous?.algorithm : undefined)?.keyId ?? '';
    return {
      activeKeyId,
      previousKeyId: previous && previous.keyId !== activeKeyId ? previous.keyId : null,
      keys: toKeyViews(ring, this.config.signing.rotateEvery),
    };
  }

  /** Every key is remembered for good, and a revoked one keeps its entry in the bundle. */
  async checkRoom(caller: Operator): Promise<void> {
    const { keys, gone } = await this.ringStore.read();
    if (
      keys.length + gone.length >= MAX_KEYS &&
      (await this.accessControl.refusal(caller, 'admin')) !== undefined
    )
      throw new Problem(403, `Replacing a key after ${MAX_KEYS} others needs the permission admin`);
  }

  /** Rotates first, so that tokens and the bundle which tells of the revocation have a key to sign them. */
  async revoke(keyId: string, cause: Cause): Promise<RevocationEntry> {
    const { actor, origin } = cause;
    // A key that left unused may have come back under another id.
    const { keys, gone } = await this.ringStore.read();
    const formerly = gone
      .filter((key) => key.keyId === keyId && !keys.some((each) => each.keyId === keyId))
      .map(({ thumbprint }) => thumbprint);
    for (const twin of keys.filter((key) => key.keyId !== keyId && formerly.includes(key.thumbprint)))
      await this.revoke(twin.keyId, cause);
    await this.ringStore.update(
      async (current) => {
        const key = keyNamed(current, keyId);
        if (key?.status !== 'active') return current;
        // A stolen key must go even if its provider cannot replace it. The store then does.
        const successor =
          standbyKey(current, key.algorithm) ??
          (await this.material
            .generate(key.algorithm, key.provider)
            .catch(() => this.material.generate(key.algorithm)));
        return promote(
          withKey(current, successor),
          { keyId: successor.keyId, idTokensOnly: true },
          Date.now(),
        );
      },
      { actor, origin },
    );
    const entry = await this.revocations.bar({ category: 'key', revocationId: keyId }, cause);
    await this.ringStore.update(
      (current) => ({
        ...current,
        gone: current.gone.map((key) => (key.keyId === keyId ? { ...key, revoked: true } : key)),
      }),
      { actor, origin },
    );
    return entry;
  }

  private newKey(
    { keyId, location, source, provider }: Rotation,
    algorithm: SigningAlgorithm,
    inherited: string,
  ): Promise<RingKey> {
    if (!location) {
      const maker = provider ?? (source === 'store' ? 'default' : (source ?? inherited));
      if (source === 'file' || (source && source !== (maker === 'default' ? 'store' : maker)))
        throw keyProblem(`is required for the source ${source}`);
      return this.material.generate(algorithm, maker, keyId);
    }
    if (source === 'store') throw keyProblem('cannot be given for the source store');
    const from = source ?? (provider && provider !== 'default' ? provider : 'file');
    const place = {
      source: from,
      provider: provider ?? this.material.providerFor(from),
      location: from === 'file' ? permittedPath(this.config, location) : location,
    };
    return this.material.import(place, algorithm, keyId);
  }

  private async checkNew(ring: Ring, key: RingKey): Promise<void> {
    const objection = objectionTo(ring, key);
    if (objection) throw Problem.ofField(...objection, 409);
    const [entry] = await this.revocations.find([{ category: 'key', revocationId: key.keyId }]);
    if (entry) throw Problem.ofField('keyId', 'has been revoked', 409);
  }
}
