import { randomUUID } from 'node:crypto';
import {
  PluginRefusal,
  type KeyRequest,
  type PluginInstance,
  type ProviderKey,
  type SigningAlgorithm,
} from 'authority/plugin-sdk';
import { generation, readPublicKey, signingInput } from './mechanisms.js';
import type { Session, Token } from './token.js';

/** Enough for RSA with 8,192 bits. */
const MAX_SIGNATURE_BYTES = 1024;

function find({ p11, module, handle }: Session, half: 'private' | 'public', label: string): Buffer {
  module.C_FindObjectsInit(handle, [
    { type: p11.CKA_CLASS, value: half === 'private' ? p11.CKO_PRIVATE_KEY : p11.CKO_PUBLIC_KEY },
    { type: p11.CKA_LABEL, value: label },
  ]);
  const [first, second] = module.C_FindObjects(handle, 2);
  module.C_FindObjectsFinal(handle);
  if (!first || second)
    throw new PluginRefusal(
      'invalid',
      'location',
      `is the label of ${first ? 'more than one' : 'no'} ${half} key in the token`,
    );
  return first;
}

/** Keys that never leave a PKCS#11 token. A key's location is the label that its two halves share. */
export class HardwareKeys implements PluginInstance<'cryptoProvider' | 'health'> {
  constructor(private readonly token: Token) {}

  async openKey({ location, privateKey }: KeyRequest): Promise<ProviderKey> {
    if (privateKey)
      throw new PluginRefusal(
        'invalid',
        'source',
        'must be the provider itself, which signs only with keys in its token',
      );
    // An object's handle is good for one session.
    const objects = new WeakMap<Session, Buffer>();
    return {
      publicKey: await this.token.use((session) => readPublicKey(session, find(session, 'public', location))),
      sign: (algorithm, data) =>
        this.token.use((session) => {
          const object = objects.get(session) ?? find(session, 'private', location);
          objects.set(session, object);
          const { mechanism, input } = signingInput(session, algorithm, data);
          session.module.C_SignInit(session.handle, mechanism, object);
          return session.module.C_SignAsync(session.handle, input, Buffer.alloc(MAX_SIGNATURE_BYTES));
        }),
    };
  }

  createKey(algorithm: SigningAlgorithm): Promise<string> {
    return this.token.use(async (session) => {
      const { p11, module, handle } = session;
      const { mechanism, shape } = generation(session, algorithm);
      const label = `authority-${randomUUID()}`;
      const both = [
        { type: p11.CKA_TOKEN, value: true },
        { type: p11.CKA_LABEL, value: label },
      ];
      const guarded = [p11.CKA_PRIVATE, p11.CKA_SENSITIVE, p11.CKA_SIGN].map((type) => ({
        type,
        value: true,
      }));
      await module.C_GenerateKeyPairAsync(
        handle,
        mechanism,
        [...both, ...shape, { type: p11.CKA_VERIFY, value: true }],
        [...both, ...guarded, { type: p11.CKA_EXTRACTABLE, value: false }],
      );
      return label;
    });
  }

  async checkHealth(): Promise<void> {
    await this.token.use(({ module, handle }) => module.C_GetSessionInfo(handle));
  }

  close(): Promise<void> {
    return this.token.close();
  }
}
