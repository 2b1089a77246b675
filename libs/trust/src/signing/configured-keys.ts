import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, ConfigError, Logger, messageOf, Problem, type Config } from '#platform';
import { KeyMaterial } from './key-material.js';
import { KeyRing } from './key-ring.js';
import { promote, unstage } from './lifecycle.js';
import { checkKind, parseKey, readKeyFile } from './pem.js';
import {
  activeKey,
  keyNamed,
  namesakeOf,
  objectionTo,
  withKey,
  type Ring,
  type RingKey,
} from './ring-record.js';
import { RingStore } from './ring-store.js';

/** Says of a setting what a rotation would say of its request. */
function asConfigError(setting: string, error: unknown): unknown {
  const [fault] = error instanceof Problem ? (error.errors ?? []) : [];
  if (!fault) return error;
  return new ConfigError(
    `${setting}${fault.field === 'location' ? '' : `: its ${fault.field}`} ${fault.detail}`,
  );
}

/** Left to itself, the ring would follow a key that an operator supplied with one that it generates. */
function checkSuccession(before: Ring, after: Ring, configured: RingKey | undefined): void {
  const outgoing = activeKey(before);
  const isPromoted = configured && activeKey(after)?.keyId === configured.keyId;
  if (outgoing && outgoing.source !== 'store' && before.algorithm !== after.algorithm && !isPromoted)
    throw new ConfigError(
      `signing.algorithm is now ${after.algorithm}, and a generated key would take over from ${outgoing.keyId}. Configure a new key, or set it back and run: authority keys rotate --algorithm ${after.algorithm}`,
    );
}

/** What can be checked of the configured keys without a store or a plugin. */
export function checkKeyFiles({ signing }: Config): void {
  const check = (setting: string, read: () => unknown): void => {
    try {
      if (signing.enabled) read();
    } catch (error) {
      throw asConfigError(setting, error);
    }
  };
  const { keySource, keyPath = '', algorithm, additionalKeys } = signing;
  if (keySource === 'file')
    check(`signing.keyPath ${keyPath}`, () => checkKind(parseKey(readKeyFile(keyPath)), algorithm));
  for (const { path } of additionalKeys.filter(({ source }) => source === 'file'))
    check(`signing.additionalKeys ${path}`, () => parseKey(readKeyFile(path), { allowPublic: true }));
}

/** Brings the configuration into the ring at start. The store is the truth: only what is new to it has an effect. */
@Injectable()
export class ConfiguredKeys {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly ringStore: RingStore,
    private readonly material: KeyMaterial,
    private readonly keys: KeyRing,
    private readonly logger: Logger,
  ) {}

  async apply(): Promise<void> {
    const { enabled, algorithm, additionalKeys, keySource } = this.config.signing;
    if (!enabled) {
      await this.ringStore.update();
      return;
    }
    const known = await this.ringStore.read();
    const active = await this.loadActive(known);
    const additional: RingKey[] = [];
    for (const { keyId, path, source } of additionalKeys) {
      const load = (): Promise<RingKey> => this.material.importPublic(source, path, algorithm, keyId);
      const key = await this.load(known, keyId, `signing.additionalKeys ${path}`, load, { needed: false });
      if (key) additional.push(key);
    }
    const listed = [
      keySource === 'store' ? undefined : (active?.keyId ?? this.configuredId(known)),
      ...additionalKeys.map(({ keyId }) => keyId),
    ];

    await this.ringStore.update((stored) => {
      let ring =
        stored.configuredAlgorithm === algorithm
          ? stored
          : { ...stored, algorithm, configuredAlgorithm: algorithm };
      const now = Date.now();
      for (const key of additional) ring = this.admit(ring, { ...key, status: 'retired', retiredAt: now });
      if (active) ring = this.activate(this.admit(ring, active), active, now);
      checkSuccession(stored, ring, active);
      for (const key of ring.keys) {
        if (Boolean(key.configured) !== listed.includes(key.keyId))
          ring = withKey(ring, { ...key, configured: !key.configured });
      }
      return ring;
    });
    if (active && keySource !== 'store') this.keys.useLocal(active, await this.material.open(active));
  }

  /** With no `activeKeyId`, the ring knows the key as the last one that was at that path. */
  private configuredId({ keys, gone }: Ring): string | undefined {
    const { activeKeyId, keyPath } = this.config.signing;
    return activeKeyId ?? [...gone, ...keys].findLast(({ location }) => location === keyPath)?.keyId;
  }

  private async loadActive(known: Ring): Promise<RingKey | undefined> {
    const {
      algorithm,
      activeKeyId,
      keySource: source,
      provider: named,
      keyPath: location,
    } = this.config.signing;
    const provider = named === 'default' ? this.material.providerFor(source) : named;
    if (source === 'store') {
      const isNew = activeKeyId && !namesakeOf(known, activeKeyId);
      return isNew ? this.material.generate(algorithm, provider, activeKeyId) : undefined;
    }
    const keyId = this.configuredId(known);
    const inRing = keyNamed(known, keyId);
    const needed = inRing?.status !== 'retired' || inRing.activatedAt === undefined;
    const load = (): Promise<RingKey> =>
      this.material.import({ source, provider, location }, algorithm, activeKeyId);
    return this.load(known, keyId, `signing.keyPath ${location ?? ''}`, load, {
      needed,
    });
  }

  /** A key that the ring is done with need not be loadable: its file may rightly have been destroyed. */
  private async load(
    known: Ring,
    keyId: string | undefined,
    setting: string,
    load: () => Promise<RingKey>,
    { needed }: { needed: boolean },
  ): Promise<RingKey | undefined> {
    try {
      return await load();
    } catch (error) {
      const isGone = known.gone.some((key) => key.keyId === keyId);
      const fault = asConfigError(setting, error);
      if (!isGone && (needed || !keyNamed(known, keyId))) throw fault;
      this.logger.warn('A configured key cannot be read. It signs nothing, so the start goes on', {
        keyId,
        cause: messageOf(fault),
      });
      return undefined;
    }
  }

  private admit(ring: Ring, key: RingKey): Ring {
    const { keyId, thumbprint, source, location = 'the configuration' } = key;
    const namesake = namesakeOf(ring, keyId);
    // Two replicas that start at once each generate the named key, and the first one's stands.
    if (namesake && (namesake.thumbprint === thumbprint || source === 'store')) {
      if (!keyNamed(ring, keyId))
        this.logger.warn('A configured key has left the ring, and is ignored', { keyId });
      return ring;
    }
    // The file was overwritten with the key that a rotation then took under a new id.
    if (namesake && ring.keys.some((each) => each.thumbprint === thumbprint)) return ring;
    if (namesake)
      throw new ConfigError(
        `${location} holds another key than the one that the store knows as ${keyId}. Give the new key a new id`,
      );
    const objection = objectionTo(ring, key);
    if (objection) throw new ConfigError(`${location} ${objection[1]}`);
    return withKey(ring, key);
  }

  /** A key that has had its turn is not brought back by an old file. */
  private activate(ring: Ring, key: RingKey, now: number): Ring {
    const inRing = keyNamed(ring, key.keyId);
    if (!inRing || inRing.activatedAt !== undefined) return ring;
    // What was staged earlier must not undo this later.
    const settled = ring.staged?.idTokensOnly ? ring : unstage(ring, key.keyId);
    // It may have been published from its public half, or for another algorithm.
    return promote(withKey(settled, { ...key, createdAt: inRing.createdAt }), key, now);
  }
}
