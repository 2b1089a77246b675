import { Injectable } from '@nestjs/common';
import { applyPatch, Problem, toList, type List } from '#http';
import { PluginHost } from '#plugin-host';
import { denies, Revocations, type Requester } from '#revocation';
import { generateSecret } from '#secrets';
import { RingKeeper } from '#signing';
import { Store, type Collection } from '#storage';
import { authMethodsOf, checkClient, clientTargets, toClientView, type Client } from './client.js';
import { ClientRegistry } from './client-registry.js';
import type {
  ClientPatch,
  ClientQuery,
  ClientView,
  CreatedClient,
  NewClient,
  RotatedSecret,
  SecretRotation,
} from './client-schemas.js';
import { ClientSecrets, liveSecrets, retireSecrets } from './client-secrets.js';

const MAX_LIVE_SECRETS = 10;

function present<T>(client: T | undefined): T {
  if (!client) throw new Problem(404, 'There is no client with this clientId');
  return client;
}

@Injectable()
export class ClientAdmin {
  private readonly clients: Collection<Client>;

  constructor(
    private readonly registry: ClientRegistry,
    private readonly secrets: ClientSecrets,
    private readonly revocations: Revocations,
    private readonly host: PluginHost,
    private readonly keeper: RingKeeper,
    store: Store,
  ) {
    this.clients = store.collection('clients');
  }

  async create({ clientSecret: chosen, ...fields }: NewClient, requester: Requester): Promise<CreatedClient> {
    const { clientId, confidential = fields.tokenEndpointAuthMethod !== 'none' } = fields;
    const usesSecret = authMethodsOf({ ...fields, confidential }).some((method) =>
      method.startsWith('client_secret'),
    );
    if (chosen && !usesSecret)
      throw Problem.ofField('clientSecret', 'cannot be set for a client that authenticates without one');
    const now = new Date();
    const secret = usesSecret ? (chosen ?? generateSecret('cs')) : undefined;
    const secrets = secret ? [await this.secrets.protect(clientId, secret, now)] : [];
    const client: Client = {
      ...fields,
      confidential,
      secrets,
      createdAt: now.toISOString(),
      updatedAt: now.toISOString(),
    };
    const taken = Problem.ofField('clientId', 'is taken', 409);
    if (await this.clients.get(clientId)) throw taken;
    await this.prepare(client);
    if (!(await this.clients.insert(clientId, client))) throw taken;
    // The id may be that of a deleted client, whose tokens stay revoked.
    await this.enable(clientId, requester);
    return { ...toClientView(client, true, now), clientSecret: chosen ? undefined : secret };
  }

  async list({ search, limit, cursor }: ClientQuery): Promise<List<ClientView>> {
    const { items, next } = await this.clients.page({ limit, after: cursor }, search);
    return toList({ items: await this.toViews(items.map(({ value }) => value)), next });
  }

  async get(clientId: string): Promise<ClientView> {
    const [view] = await this.toViews([present(await this.clients.get(clientId)).value]);
    return present(view);
  }

  async update(
    clientId: string,
    { enabled, ...changes }: ClientPatch,
    requester: Requester,
  ): Promise<ClientView> {
    await this.change(clientId, async (current) => {
      // A plugin that is down must not keep an operator from disabling a client.
      if (Object.keys(changes).length === 0) return current;
      const client = applyPatch(current, changes);
      await this.prepare(client);
      return client;
    });
    if (enabled === false) await this.disable(clientId, 'The client was disabled', requester);
    if (enabled) await this.enable(clientId, requester);
    return this.get(clientId);
  }

  async delete(clientId: string, requester: Requester): Promise<void> {
    present(await this.clients.get(clientId));
    // First, so that a failure part-way leaves a disabled client, not a deleted one with live tokens.
    await this.disable(clientId, 'The client was deleted', requester);
    for (const mirror of this.host.with('clientProvisioning'))
      await mirror.call((plugin) => plugin.deleteClient(clientId));
    await this.clients.delete(clientId);
    this.registry.forget(clientId);
  }

  async rotateSecret(
    clientId: string,
    { retireOldAfter, clientSecret: chosen }: SecretRotation,
  ): Promise<RotatedSecret> {
    const secret = chosen ?? generateSecret('cs');
    const added = await this.secrets.protect(clientId, secret, new Date());
    const client = await this.change(clientId, (current) => {
      if (!current.confidential) throw new Problem(409, 'A public client has no secret');
      const kept = retireSecrets(current.secrets, retireOldAfter, new Date());
      if (kept.length >= MAX_LIVE_SECRETS)
        throw new Problem(409, `A client has at most ${MAX_LIVE_SECRETS} secrets. Retire one first`);
      return { ...current, secrets: [...kept, added] };
    });
    const { secrets } = toClientView(client, true, new Date());
    return { clientSecret: chosen ? undefined : secret, secretId: added.secretId, secrets };
  }

  async retireSecret(clientId: string, secretId: string): Promise<void> {
    await this.change(clientId, (current) => {
      const live = liveSecrets(current.secrets, new Date());
      const kept = live.filter((secret) => secret.secretId !== secretId);
      if (kept.length === live.length) throw new Problem(404, 'The client has no secret with this secretId');
      if (kept.length === 0)
        throw new Problem(409, "This is the client's only secret. Rotate it, or disable the client");
      return { ...current, secrets: kept };
    });
  }

  private async change(
    clientId: string,
    apply: (current: Client) => Client | Promise<Client>,
  ): Promise<Client> {
    try {
      return await this.clients.update(clientId, async (current) => ({
        ...(await apply(present(current))),
        updatedAt: new Date().toISOString(),
      }));
    } finally {
      this.registry.forget(clientId);
    }
  }

  /** All that must hold before a client is stored. */
  private async prepare(client: Client): Promise<void> {
    checkClient(client);
    const unknown = client.identityProviders?.find((name) => !this.host.named(name));
    if (unknown) throw Problem.ofField('identityProviders', `names ${unknown}, which is no enabled plugin`);
    if (client.idTokenSignedResponseAlg) await this.keeper.offerForIdTokens(client.idTokenSignedResponseAlg);
    const {
      clientId,
      displayName,
      confidential,
      allowedGrantTypes,
      allowedScopes,
      audiences,
      roles,
      tenant,
    } = client;
    const shared = {
      clientId,
      displayName,
      confidential,
      allowedGrantTypes,
      allowedScopes,
      audiences,
      roles,
      tenant,
    };
    for (const mirror of this.host.with('clientProvisioning')) {
      await mirror.call((plugin) => plugin.saveClient(structuredClone(shared)));
    }
  }

  private async disable(clientId: string, description: string, requester: Requester): Promise<void> {
    await this.revocations.bar(clientTargets(clientId)[0], {
      ...requester,
      reason: 'lifecycle',
      description,
    });
  }

  private async enable(clientId: string, requester: Requester): Promise<void> {
    await Promise.all(clientTargets(clientId).map((target) => this.revocations.reinstate(target, requester)));
  }

  private async toViews(clients: Client[]): Promise<ClientView[]> {
    const now = new Date();
    const entries = await this.revocations.find(clients.flatMap(({ clientId }) => clientTargets(clientId)));
    const barred = new Set(
      entries.filter((entry) => denies(entry, now)).map(({ revocationId }) => revocationId),
    );
    return clients.map((client) => toClientView(client, !barred.has(client.clientId), now));
  }
}
