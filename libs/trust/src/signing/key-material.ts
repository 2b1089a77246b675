import { createPrivateKey, createPublicKey, randomBytes, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { calculateJwkThumbprint } from 'jose';
import { PluginHost, Problem, SecretBox, type RunningPlugin, type SigningAlgorithm } from '#platform';
import type { ProviderKey } from '#plugin-sdk';
import { algorithmsFor, generatePrivateKey, signBytes, verifyBytes } from './algorithms.js';
import { checkKind, keyProblem, parseKey, readKeyFile } from './pem.js';
import type { KeyPlace, RingKey } from './ring-record.js';

const SEALED_AS = 'signing key';

async function describe(
  publicKey: KeyObject,
  place: KeyPlace,
  algorithm: SigningAlgorithm,
  keyId?: string,
): Promise<RingKey> {
  const thumbprint = await calculateJwkThumbprint(publicKey);
  const publicJwk = publicKey.export({ format: 'jwk' });
  return {
    ...place,
    keyId: keyId ?? thumbprint,
    algorithm,
    status: 'next',
    publicJwk,
    thumbprint,
    createdAt: Date.now(),
    longestLifetime: 0,
  };
}

/** Gets at private keys: in the store, in files, and at plugins. */
@Injectable()
export class KeyMaterial {
  constructor(
    private readonly box: SecretBox,
    private readonly host: PluginHost,
  ) {}

  /** A provider signs with the keys that it holds; the server signs with all others. */
  providerFor(source: string): string {
    return this.host.named(source)?.has('cryptoProvider') ? source : 'default';
  }

  /** A new key: in the store, or inside a provider that can make one. */
  async generate(algorithm: SigningAlgorithm, provider = 'default', keyId?: string): Promise<RingKey> {
    if (provider !== 'default') {
      const location = await this.plugin('provider', provider).call(async (plugin) =>
        plugin.createKey?.(algorithm),
      );
      if (!location) throw keyProblem(`is required, since plugin ${provider} makes no keys`);
      return this.import({ source: provider, provider, location }, algorithm, keyId);
    }
    const privateKey = await generatePrivateKey(algorithm);
    const sealedKey = this.box.seal(privateKey.export({ format: 'der', type: 'pkcs8' }), SEALED_AS);
    return describe(createPublicKey(privateKey), { source: 'store', provider, sealedKey }, algorithm, keyId);
  }

  /** Describes a key that exists, once it has been seen to sign. */
  async import(place: KeyPlace, algorithm: SigningAlgorithm, keyId?: string): Promise<RingKey> {
    return describe((await this.openFor(place, algorithm)).publicKey, place, algorithm, keyId);
  }

  /** Describes a key that is only to be published. Its kind gives the algorithm, if `preferred` does not fit. */
  async importPublic(
    source: string,
    location: string,
    preferred: SigningAlgorithm,
    keyId: string,
  ): Promise<RingKey> {
    const place = { source, location, provider: this.providerFor(source) };
    const key =
      source === 'file'
        ? parseKey(readKeyFile(location), { allowPublic: true })
        : (await this.openPlace(place)).publicKey;
    const fitting = algorithmsFor(key);
    const algorithm = fitting.includes(preferred) ? preferred : (fitting[0] ?? preferred);
    checkKind(key, algorithm);
    return describe(key.type === 'public' ? key : createPublicKey(key), place, algorithm, keyId);
  }

  /** Opens a key of the ring for signing. */
  async open(key: RingKey): Promise<ProviderKey> {
    const opened = await this.openFor(key, key.algorithm);
    if ((await calculateJwkThumbprint(opened.publicKey)) !== key.thumbprint)
      throw keyProblem('holds another key than the one that was published');
    return opened;
  }

  private async openFor(place: KeyPlace, algorithm: SigningAlgorithm): Promise<ProviderKey> {
    const opened = await this.openPlace(place);
    checkKind(opened.publicKey, algorithm);
    const trial = randomBytes(32);
    if (!verifyBytes(algorithm, opened.publicKey, trial, await opened.sign(algorithm, trial)))
      throw keyProblem('holds a key whose signatures do not match its public key');
    return opened;
  }

  private async openPlace(place: KeyPlace): Promise<ProviderKey> {
    const { source, provider, location = '' } = place;
    if (provider === 'default') {
      const key = await this.privateKey(place);
      return {
        publicKey: createPublicKey(key),
        sign: (algorithm, data) => Promise.resolve(signBytes(algorithm, key, data)),
      };
    }
    const running = this.plugin('provider', provider);
    const privateKey = source === provider ? undefined : await this.privateKey(place);
    const key = await running.call((plugin) => plugin.openKey({ location, privateKey }));
    return {
      publicKey: key.publicKey,
      sign: (algorithm, data) => running.call(() => key.sign(algorithm, data)),
    };
  }

  private async privateKey({ source, location = '', sealedKey }: KeyPlace): Promise<KeyObject> {
    if (sealedKey)
      return createPrivateKey({ key: this.box.unseal(sealedKey, SEALED_AS), format: 'der', type: 'pkcs8' });
    if (source === 'file') return parseKey(readKeyFile(location));
    return parseKey(await this.plugin('source', source).call((plugin) => plugin.loadKey(location)));
  }

  private plugin(field: 'source' | 'provider', name: string): RunningPlugin {
    const able = this.host.with(field === 'source' ? 'keySource' : 'cryptoProvider');
    const plugin = able.find((each) => each.name === name);
    if (plugin) return plugin;
    const names = [field === 'source' ? 'file' : 'default', ...able.map((each) => each.name)];
    throw Problem.ofField(field, `must be one of ${names.join(', ')}`);
  }
}
