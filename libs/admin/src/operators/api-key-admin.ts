import { Injectable } from '@nestjs/common';
import { Custody, Grantor, subjectTarget } from '#directory';
import {
  checkTenant,
  filterPage,
  PERMISSIONS,
  Problem,
  toList,
  type Caller,
  type List,
  type Seconds,
} from '#platform';
import { denies, Revocations } from '#trust';
import type { ApiKeyQuery, ApiKeyView, IssuedApiKey, NewApiKey } from './api-key-schemas.js';
import { ApiKeyStore, keyAsPolicySubject } from './api-key-store.js';

type Reach = Pick<ApiKeyView, 'permissions' | 'tenants' | 'ownerId' | 'expiresAt'>;

function checkTenants(caller: Caller, { tenants }: Reach): void {
  for (const tenant of tenants ?? [undefined]) checkTenant(caller, tenant);
}

@Injectable()
export class ApiKeyAdmin {
  constructor(
    private readonly keys: ApiKeyStore,
    private readonly revocations: Revocations,
    private readonly grantor: Grantor,
    private readonly custody: Custody,
  ) {}

  async create(
    { expiresAt, tenants, personal, ...fields }: NewApiKey,
    caller: Caller,
  ): Promise<IssuedApiKey> {
    if (personal && !caller.person) throw Problem.ofField('personal', "needs a person's own credential", 403);
    const key = {
      ...fields,
      ownerId: personal === false ? undefined : caller.person?.subjectId,
      tenants: tenants ?? caller.tenants,
      expiresAt: expiresAt ?? caller.expiresAt,
      seenBy: caller.seenBy,
      createdBy: caller.actor,
    };
    await this.checkHandOver(caller, key);
    const issued = await this.keys.create(key);
    await this.recordHandOver(issued, 'made', caller);
    return issued;
  }

  async list(
    { limit, cursor, search = '' }: ApiKeyQuery,
    { tenants: own }: Caller,
  ): Promise<List<ApiKeyView>> {
    const passes = ({ name, tenants }: ApiKeyView): boolean =>
      name.toLowerCase().includes(search) &&
      (!own || Boolean(tenants?.every((tenant) => own.includes(tenant))));
    const { items, next } = await filterPage(
      (request) => this.keys.page(request),
      { limit, after: cursor },
      passes,
    );
    return toList({ items: await Promise.all(items.map((key) => this.asOfNow(key))), next });
  }

  async get(id: string, caller: Caller): Promise<ApiKeyView> {
    const key = await this.keys.get(id);
    checkTenants(caller, key);
    return this.asOfNow(key);
  }

  async rotate(id: string, overlap: Seconds, caller: Caller): Promise<IssuedApiKey> {
    const key = await this.keys.get(id);
    if (key.recovery) throw new Problem(409, 'A recovery key cannot be rotated');
    await this.checkHandOver(caller, key);
    if ((await this.asOfNow(key)).revokedAt) throw new Problem(409, 'The key is revoked');
    await this.recordHandOver(key, 'changed', caller);
    return this.keys.rotate(id, overlap, caller.seenBy);
  }

  async revoke(id: string, caller: Caller): Promise<void> {
    await this.checkReach(caller, await this.keys.get(id));
    await this.keys.revoke(id);
  }

  /** A person's key needs no such record, since it counts as that person. */
  private async recordHandOver(key: ApiKeyView, act: 'made' | 'changed', caller: Caller): Promise<void> {
    const until = key.expiresAt ? new Date(key.expiresAt) : undefined;
    if (!key.ownerId) await this.custody.record([keyAsPolicySubject(key).id], act, caller, until);
  }

  /** A person's key is revoked along with their tokens. */
  private async asOfNow(key: ApiKeyView): Promise<ApiKeyView> {
    if (!key.ownerId || key.revokedAt) return key;
    const [entry] = await this.revocations.find([subjectTarget(key.ownerId)]);
    return entry && denies(entry, new Date(key.createdAt))
      ? { ...key, revokedAt: entry.revokedAt.toISOString() }
      : key;
  }

  private async checkReach(caller: Caller, key: Reach): Promise<void> {
    checkTenants(caller, key);
    for (const permission of PERMISSIONS.filter(
      (each) => key.permissions.includes('admin') || key.permissions.includes(each),
    ))
      await this.grantor.require(caller, permission, 'That key');
  }

  /** The caller is about to see the key. */
  private async checkHandOver(caller: Caller, key: Reach): Promise<void> {
    await this.checkReach(caller, key);
    if (caller.expiresAt && (!key.expiresAt || key.expiresAt > caller.expiresAt))
      throw new Problem(403, `That key would outlast the caller's own, which ends at ${caller.expiresAt}`);
    // A key with no owner would escape the rules that deny its maker something.
    if (!key.ownerId) await this.grantor.cover(caller, keyAsPolicySubject(key));
    else if (key.ownerId !== caller.person?.subjectId)
      throw new Problem(403, "Only its owner can rotate a person's key");
  }
}
