import { Injectable } from '@nestjs/common';
import { Invites } from '#directory';
import { Audit, PluginHost, Store, THE_SERVER } from '#platform';

const OFFERED_MARK = 'first-administrator';
const LIFETIME_MS = 3_600_000;

@Injectable()
export class FirstAdministrator {
  constructor(
    private readonly invites: Invites,
    private readonly host: PluginHost,
    private readonly store: Store,
    private readonly audit: Audit,
  ) {}

  /** A link that makes one administrator, on one replica at a store's first start. It is short-lived, since it is printed. */
  async offer(): Promise<string | undefined> {
    if (!(await this.store.collection<boolean>('meta').insert(OFFERED_MARK, true))) return undefined;
    if (!this.host.with('userProvisioning').some((plugin) => plugin.has('password'))) return undefined;
    await this.audit.record({ event: 'invite.printed', outcome: 'success', details: { roles: ['admin'] } });
    const expiresAt = new Date(Date.now() + LIFETIME_MS).toISOString();
    return (
      await this.invites.create(
        { kind: 'user', template: { roles: ['admin'] }, maxUses: 1, expiresAt },
        THE_SERVER,
      )
    ).url;
  }
}
