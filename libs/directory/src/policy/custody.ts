import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import {
  CONFIG,
  isInviteActor,
  Problem,
  sha256,
  Store,
  type Collection,
  type Config,
  type Operator,
} from '#platform';
import { Grantor } from './grantor.js';
import type { Rule } from './schemas.js';

export type CustodyAct =
  'made' | 'password' | 'secondFactor' | 'role' | 'spared' | 'changed' | 'relayed' | 'formerName';

/** An allowance as it became, or a denial as it was. The change helped those whom `rule` reaches and `unless` does not. */
export interface RuleChange {
  rule: Rule;
  /** The allowance as it was, or the denial as it became. */
  unless?: Rule;
}

/** Somebody had power over an account. Either may also be a client, an API key, an invite or `role:<name>`. */
export interface CustodyLink {
  account: string;
  holder: string;
  /** A person's username and e-mail address, or a client's id. */
  holderNames: readonly string[];
  act: CustodyAct;
  at: string;
  /** What an administrator sets up does not count as one with the other things that they set up. */
  trusted: boolean;
  /** Of a link over {@link EVERYONE}: whom among them it is about. */
  change?: RuleChange;
}

export const EVERYONE = 'role:*';

const KEPT_SECONDS = 365 * 86_400;
const MAX_FORMER_NAMES = 20;
const KEY = 'api-key:';

/** A key or an invite is a secret that its maker has seen, and may keep for as long as it works. */
export function isBearerSecret(account: string): boolean {
  return account.startsWith(KEY) || isInviteActor(account);
}

/** Whoever makes a client chooses its id, which must not pass for the name of a key or an invite. */
export function clientAccount(clientId: string): string {
  return `client:${clientId}`;
}

function prefixOf(account: string): string {
  return `custody/${JSON.stringify(account)}`;
}

function idOf({ account, holder, act, trusted, change }: CustodyLink): string {
  const about = change ? sha256(JSON.stringify(change)) : '';
  return prefixOf(account) + JSON.stringify([holder, act, trusted]) + about;
}

/** The account behind a name in the audit trail. Nothing, for the bootstrap key, a certificate or the server. */
function accountOfActor(actor: string): string | undefined {
  return /^user:(.+)$/.exec(actor)?.[1] ?? /^(client:.+|api-key:\S+)/.exec(actor)?.[0];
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
    for (const link of await this.linksOf(accounts, act, by)) await this.put(idOf(link), link, until);
  }

  /** For a change that may yet be refused. It is on record while it runs, and stays so unless it is refused. */
  async recordAround(
    account: string,
    acts: CustodyAct[],
    by: Operator,
    change: () => Promise<unknown>,
  ): Promise<void> {
    const links = (await Promise.all(acts.map((act) => this.linksOf([account], act, by)))).flat();
    const attempt = randomUUID();
    const forget = (): Promise<unknown> =>
      Promise.all(links.map((link) => this.links.delete(idOf(link) + attempt)));
    for (const link of links) await this.put(idOf(link) + attempt, link);
    await change().catch(async (error: unknown) => {
      if (error instanceof Problem) await forget();
      throw error;
    });
    for (const link of links) await this.put(idOf(link), link);
    await forget();
  }

  /** For a client or a whole role. Setting those up is an administrator's daily work, and lends them no second voice. */
  async recordUnlessAdmin(accounts: string[], act: CustodyAct, by: Operator, until?: Date): Promise<void> {
    if (accounts.length > 0 && !(await this.grantor.holds(by, 'admin')))
      await this.record(accounts, act, by, until);
  }

  /** As `recordUnlessAdmin`, for a rule that names no single user. */
  async recordRuleChange(change: RuleChange, act: CustodyAct, by: Operator): Promise<void> {
    if (await this.grantor.holds(by, 'admin')) return;
    for (const link of await this.linksOf([EVERYONE], act, by))
      await this.put(idOf({ ...link, change }), { ...link, change });
  }

  /** So that an accountable party cannot approve by changing the e-mail address that a challenge names them by. */
  async recordFormerName(account: string, name: string, by: Operator): Promise<void> {
    let count = 0;
    const since = new Date(Date.now() - this.config.approvals.independenceWindow * 1000);
    for await (const { act } of this.over(account, since)) if (act === 'formerName') count++;
    // An account with too many links can approve nothing.
    if (count >= MAX_FORMER_NAMES && !(await this.grantor.holds(by, 'admin')))
      throw Problem.ofField('email', `has lately been changed ${MAX_FORMER_NAMES} times. Ask an admin`, 409);
    const link: CustodyLink = {
      account,
      holder: `name:${sha256(name)}`,
      holderNames: [name],
      act: 'formerName',
      at: new Date().toISOString(),
      trusted: true,
    };
    await this.put(idOf(link), link);
  }

  /** Who has had power over the account since then. */
  async *over(account: string, since: Date): AsyncGenerator<CustodyLink> {
    for await (const { value } of this.links.all(prefixOf(account)))
      if (isBearerSecret(account) || new Date(value.at) > since) yield value;
  }

  private async linksOf(accounts: string[], act: CustodyAct, by: Operator): Promise<CustodyLink[]> {
    const isInvite = isInviteActor(by.actor);
    // The bootstrap key is nobody's, and a recovery key is the host's.
    if (accounts.length === 0 || (by.unrestricted && !isInvite && !accounts.some(isBearerSecret))) return [];
    const holder = isInvite
      ? by.actor
      : by.machineId
        ? clientAccount(by.machineId)
        : (by.person?.subjectId ?? by.subject.id);
    const holderNames = by.person?.names ?? (by.machineId ? [by.machineId] : []);
    const trusted = isInvite || (await this.grantor.holds(by, 'admin'));
    const at = new Date().toISOString();
    if (isBearerSecret(holder)) await this.recordMakerOf(holder, by.createdBy ?? '', at);
    // A client that held the person's token could have done this by itself. Many people may share that client.
    const relays = (by.seenBy ?? []).map(
      (clientId) =>
        ({
          holder: clientAccount(clientId),
          holderNames: [clientId],
          act: 'relayed',
          trusted: true,
        }) as const,
    );
    return accounts
      .filter((account) => account !== holder)
      .flatMap((account) =>
        [{ holder, holderNames, act, trusted }, ...relays].map((link) => ({ ...link, account, at })),
      );
  }

  /** A key or an invite of release 0.1 has no link yet, and only its own record names its maker. */
  private async recordMakerOf(account: string, createdBy: string, at: string): Promise<void> {
    const holder = accountOfActor(createdBy);
    if (!holder || (await this.links.page({ limit: 1 }, prefixOf(account))).items.length > 0) return;
    const link: CustodyLink = {
      account,
      holder,
      holderNames: [],
      act: 'made',
      at,
      trusted: account.startsWith(KEY),
    };
    await this.put(idOf(link), link);
  }

  /** @param until when a key or an invite stops working, if it does */
  private async put(id: string, link: CustodyLink, until?: Date): Promise<void> {
    const from = isBearerSecret(link.account) ? until : new Date();
    // As long as the longest window, so that a longer one holds at once.
    const expiresAt =
      from && new Date(from.getTime() + (KEPT_SECONDS + this.config.approvals.challengeLifetime) * 1000);
    await this.links.update(
      id,
      () => link,
      () => expiresAt,
    );
  }
}
