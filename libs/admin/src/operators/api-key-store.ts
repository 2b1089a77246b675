import { Injectable } from '@nestjs/common';
import {
  generateSecret,
  orderedId,
  Problem,
  SecretBox,
  Store,
  type Collection,
  type Page,
  type PageRequest,
  type Seconds,
} from '#platform';
import type { PolicySubject } from '#plugin-sdk';
import { apiKeyView, type ApiKeyView, type IssuedApiKey } from './api-key-schemas.js';

interface ApiKey extends ApiKeyView {
  digest: string;
  previous?: { digest: string; until: number };
}

const NOTE_USE_AFTER_MS = 60_000;

export function keyAsPolicySubject({
  id = '',
  permissions,
  tenants,
}: Pick<ApiKeyView, 'permissions' | 'tenants'> & { id?: string }): PolicySubject {
  return {
    id: `api-key:${id}`,
    kind: 'apiKey',
    roles: [],
    permissions,
    tenant: tenants?.length === 1 ? tenants[0] : undefined,
  };
}

/** Keys are found by a keyed digest, so a lookup's timing tells nothing of them. */
@Injectable()
export class ApiKeyStore {
  private readonly keys: Collection<ApiKey>;
  private readonly index: Collection<string>;

  constructor(
    private readonly box: SecretBox,
    store: Store,
  ) {
    this.keys = store.collection('api_keys');
    this.index = store.collection('api_keys');
  }

  async create(fields: Omit<ApiKeyView, 'id' | 'createdAt'>): Promise<IssuedApiKey> {
    const id = orderedId(new Date());
    const { apiKey, digest } = await this.mint(id);
    const view = { id, ...fields, createdAt: new Date().toISOString() };
    await this.keys.insert(`key/${id}`, { ...view, digest });
    return { ...view, apiKey };
  }

  digestOf(apiKey: string): string {
    return this.box.digest('api key', apiKey);
  }

  /** The key with this digest, if it is good. */
  async use(digest: string): Promise<ApiKeyView | undefined> {
    const now = Date.now();
    const id = (await this.index.get(`digest/${digest}`))?.value;
    const stored = id ? await this.keys.get(`key/${id}`) : undefined;
    if (!stored) return undefined;
    const { previous, revokedAt, expiresAt, lastUsedAt } = stored.value;
    const isCurrent = stored.value.digest === digest || (previous?.digest === digest && now < previous.until);
    if (!isCurrent || revokedAt || (expiresAt && Date.parse(expiresAt) <= now)) return undefined;
    if (!lastUsedAt || Date.parse(lastUsedAt) < now - NOTE_USE_AFTER_MS)
      await this.keys.replace(stored.id, stored.version, {
        ...stored.value,
        lastUsedAt: new Date(now).toISOString(),
      });
    return stored.value;
  }

  async get(id: string): Promise<ApiKeyView> {
    return apiKeyView.parse(Problem.unlessFound(await this.keys.get(`key/${id}`), 'API key').value);
  }

  async page(request: PageRequest): Promise<Page<ApiKeyView>> {
    const { items, next } = await this.keys.page(request, 'key/');
    return { items: items.map(({ value }) => apiKeyView.parse(value)), next };
  }

  async rotate(id: string, overlap: Seconds, seenBy?: string[]): Promise<IssuedApiKey> {
    const { apiKey, digest } = await this.mint(id);
    const key = await this.change(id, (current) => {
      if (current.revokedAt) throw new Problem(409, 'The key is revoked');
      return {
        ...current,
        digest,
        seenBy: seenBy ? [...new Set([...(current.seenBy ?? []), ...seenBy])] : current.seenBy,
        previous: { digest: current.digest, until: Date.now() + overlap * 1000 },
      };
    });
    return { ...apiKeyView.parse(key), apiKey };
  }

  /** The record stays, so that the audit trail's name for it can be looked up. */
  async revoke(id: string): Promise<void> {
    await this.change(id, (current) => ({ revokedAt: new Date().toISOString(), ...current }));
  }

  private change(id: string, change: (current: ApiKey) => ApiKey): Promise<ApiKey> {
    return this.keys.update(`key/${id}`, (current) => change(Problem.unlessFound(current, 'API key')));
  }

  private async mint(id: string): Promise<{ apiKey: string; digest: string }> {
    const apiKey = generateSecret('ak');
    const digest = this.digestOf(apiKey);
    await this.index.insert(`digest/${digest}`, id);
    return { apiKey, digest };
  }
}
