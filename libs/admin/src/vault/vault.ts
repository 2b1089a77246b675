import { Injectable } from '@nestjs/common';
import {
  applyPatch,
  Audit,
  checkTenant,
  filterPage,
  Problem,
  SecretBox,
  Store,
  tenantFilter,
  tenantFor,
  toList,
  type Caller,
  type Collection,
  type List,
  type Sealed,
  type Versioned,
} from '#platform';
import type { CredentialPatch, CredentialQuery, CredentialView, NewCredential } from './schemas.js';

interface Stored extends CredentialView {
  sealed: Sealed;
}

function toView({ sealed, ...view }: Stored): CredentialView {
  return view;
}

/** A secret that is moved to another name or tenant in the database no longer opens. */
function placeOf({ name, tenant }: Pick<Stored, 'name' | 'tenant'>): string {
  return JSON.stringify(['credential', name, tenant]);
}

function reachable(stored: Stored | undefined, caller: Caller): Stored {
  const found = Problem.unlessFound(stored, 'credential');
  checkTenant(caller, found.tenant);
  return found;
}

/** Secrets that others need back in the clear, such as the passwords of management controllers. */
@Injectable()
export class Vault {
  private readonly stored: Collection<Stored>;

  constructor(
    private readonly box: SecretBox,
    private readonly audit: Audit,
    store: Store,
  ) {
    this.stored = store.collection('credentials');
  }

  async create({ secret, ...fields }: NewCredential, caller: Caller): Promise<CredentialView> {
    const now = new Date().toISOString();
    const view = { ...fields, tenant: tenantFor(caller, fields.tenant), createdAt: now, updatedAt: now };
    if (
      !(await this.stored.insert(view.name, {
        ...view,
        sealed: this.box.seal(Buffer.from(secret), placeOf(view)),
      }))
    )
      throw Problem.ofField('name', 'is taken', 409);
    return view;
  }

  async list(
    { limit, cursor, tenant, type, tag }: CredentialQuery,
    caller: Caller,
  ): Promise<List<CredentialView>> {
    const isOwn = tenantFilter(caller, tenant, (each: Stored) => each.tenant);
    const passes = ({ value }: Versioned<Stored>): boolean =>
      (isOwn?.(value) ?? true) && value.type === (type ?? value.type) && (!tag || value.tags.includes(tag));
    const { items, next } = await filterPage(
      (request) => this.stored.page(request),
      { limit, after: cursor },
      passes,
    );
    return toList({ items: items.map(({ value }) => toView(value)), next });
  }

  /** No secret is shown unless that is on record. */
  async reveal(name: string, caller: Caller): Promise<CredentialView & { secret: string }> {
    const found = reachable((await this.stored.get(name))?.value, caller);
    await this.audit.require({
      event: 'credential.read',
      outcome: 'success',
      actor: caller.actor,
      origin: caller.origin,
      details: { name },
    });
    return { ...toView(found), secret: this.box.unseal(found.sealed, placeOf(found)).toString() };
  }

  async update(
    name: string,
    { secret, ...changes }: CredentialPatch,
    caller: Caller,
  ): Promise<CredentialView> {
    const updated = await this.stored.update(name, (stored) => {
      const current = reachable(stored, caller);
      const sealed = secret === undefined ? undefined : this.box.seal(Buffer.from(secret), placeOf(current));
      return applyPatch(current, { ...changes, sealed, updatedAt: new Date().toISOString() });
    });
    return toView(updated);
  }

  async delete(name: string, caller: Caller): Promise<void> {
    reachable((await this.stored.get(name))?.value, caller);
    await this.stored.delete(name);
  }
}
