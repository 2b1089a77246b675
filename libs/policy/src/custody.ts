import { Inject, Injectable } from '@nestjs/common';
import type { Operator } from '#access';
import { CONFIG, type Config } from '#config';
import { retryOnConflict, Store, type Collection } from '#storage';
import { Grantor } from './grantor.js';

export type CustodyAct = 'made' | 'password' | 'secondFactor' | 'role' | 'changed' | 'relayed';

/** Somebody had power over an account. Either may also be a client, an API key, an invite or `role:<name>`. */
export interface CustodyLink {
  account: string;
  holder: string;
  /** A person's username and e-mail address. */
  holderNames: string[];
  act: CustodyAct;
  at: string;
  /** What an administrator sets up does not count as one with the other things that they set up. */
  trusted: boolean;
}

const KEPT_SECONDS = 365 * 86_400;
const INVITE = 'invite:';
const KEY = 'api-key:';

/** A key or an invite is a secret that its maker has seen, and may keep for as long as it works. */
export function isBearerSecret(account: string): boolean {
  return account.startsWith(KEY) || account.startsWith(INVITE);
}

function prefixOf(account: string): string {
  return `custody/${JSON.stringify(account)}`;
}

/** The subject id behind a name in the audit trail. Nothing, for the bootstrap key, a certificate or the server. */
function subjectOfActor(actor: string): string | undefined {
  return /^(?:user|client):(.+)$/s.exec(actor)?.[1] ?? /^api-key:\S+/.exec(actor)?.[0];
}

/** Records who has had power over each account, so that dual control can tell two people from one. */
@Injectable()
export class Custody {
  private readonly links: Collection<CustodyLink>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly grantor: Grantor,
    store: Store,
  ) {
    this.links = store.collection('policies');
  }

  /** To be called before the power takes effect, wherever the account's id is known by then. */
  async record(accounts: string[], act: CustodyAct, by: Operator, until?: Date): Promise<void> {
    const isInvite = by.actor.startsWith(INVITE);
    const holder = isInvite ? by.actor : (by.person?.subjectId ?? by.subject.id);
    // The bootstrap key is nobody's, and a recovery key is the host's.
    if (accounts.length === 0 || (by.unrestricted && !isInvite && !accounts.some(isBearerSecret))) return;
    const trusted = isInvite || (await this.grantor.holds(by, 'admin'));
    const at = new Date().toISOString();
    if (isBearerSecret(holder)) await this.recordMakerOf(holder, by.createdBy ?? '', at);
    for (const account of accounts.filter((each) => each !== holder)) {
      await this.put({ account, holder, holderNames: by.person?.names ?? [], act, at, trusted }, until);
      // A client that held the person's token could have done this by itself. Many people may share that client.
      for (const client of by.seenBy ?? [])
        await this.put(
          { account, holder: client, holderNames: [], act: 'relayed', at, trusted: true },
          until,
        );
    }
  }

  /** For a client or a whole role. Setting those up is an administrator's daily work, and lends them no second voice. */
  async recordUnlessAdmin(accounts: string[], act: CustodyAct, by: Operator, until?: Date): Promise<void> {
    if (accounts.length > 0 && !(await this.grantor.holds(by, 'admin')))
      await this.record(accounts, act, by, until);
  }

  /** Who has had power over the account since then. */
  async *over(account: string, since: Date): AsyncGenerator<CustodyLink> {
    for await (const { value } of this.links.all(prefixOf(account)))
      if (isBearerSecret(account) || new Date(value.at) > since) yield value;
  }

  /** A key or an invite of release 0.1 has no link yet, and only its own record names its maker. */
  private async recordMakerOf(account: string, createdBy: string, at: string): Promise<void> {
    const holder = subjectOfActor(createdBy);
    if (!holder || (await this.links.page({ limit: 1 }, prefixOf(account))).items.length > 0) return;
    await this.put({ account, holder, holderNames: [], act: 'made', at, trusted: account.startsWith(KEY) });
  }

  /** @param until when a key or an invite stops working, if it does */
  private async put(link: CustodyLink, until?: Date): Promise<void> {
    const id = prefixOf(link.account) + JSON.stringify([link.holder, link.act, link.trusted]);
    const from = isBearerSecret(link.account) ? until : new Date();
    // As long as the longest window, so that a longer one holds at once.
    const expiresAt =
      from && new Date(from.getTime() + (KEPT_SECONDS + this.config.approvals.challengeLifetime) * 1000);
    await retryOnConflict(async () => {
      const stored = await this.links.get(id);
      const won = await (stored
        ? this.links.replace(id, stored.version, link, expiresAt)
        : this.links.insert(id, link, expiresAt));
      return won || undefined;
    });
  }
}
