// Whether two accounts count as one party, as pure functions of who has had power over them.
import { isBearerSecret, type CustodyAct, type CustodyLink } from '#directory';

/** The links that lead from an account up to somebody who had power over it. It is empty for the account itself. */
export type Chain = CustodyLink[];

export interface Party {
  /** How a refusal names it. */
  name: string;
  /** The ids under which it acts. */
  ids: string[];
  /** For everyone who has had power over it, directly or not, a chain for each link that they hold. */
  chains: Chain[];
}

const DEEDS: Record<CustodyAct, (account: string) => string> = {
  made: (account) => `made ${account}`,
  password: (account) => `set the password of ${account}`,
  secondFactor: (account) => `removed the second factor of ${account}`,
  role: (account) => `let ${account} approve`,
  spared: (account) => `lifted a denial that kept ${account} from approving`,
  changed: (account) => `changed ${account}`,
  relayed: (account) => `held the credential with which ${account} was set up`,
  formerName: (account) => `is named by a former e-mail address of ${account}`,
};

function topOf(chain: Chain): CustodyLink | undefined {
  return chain.at(-1);
}

/** The links by which one party had power over the other, or one person who is no administrator over both. */
export function tieBetween(one: Party, other: Party): CustodyLink[] | undefined {
  const upTo = (from: Party, { ids }: Party): Chain | undefined =>
    from.chains.find((chain) => ids.includes(topOf(chain)?.holder ?? ''));
  const direct = upTo(one, other) ?? upTo(other, one);
  if (direct) return direct;
  for (const left of one.chains) {
    const right = other.chains.find((chain) => {
      const [a, b] = [topOf(left), topOf(chain)];
      return a?.holder === b?.holder && !(a?.trusted && b?.trusted);
    });
    if (right) return [...left, ...right];
  }
  return undefined;
}

/** Says who did what, and until when it counts. */
export function describeTie(tie: CustodyLink[], parties: Party[], windowMs: number): string {
  const nameOf = (id: string): string =>
    parties.find(({ ids }) => ids[0] === id)?.name ??
    tie.find(({ holder }) => holder === id)?.holderNames[0] ??
    id;
  const deeds = new Set(
    tie.map(
      ({ holder, act, account, change }) =>
        `${nameOf(holder)} ${DEEDS[act](nameOf(account))}${change ? ` (policy ${change.rule.id})` : ''}`,
    ),
  );
  const endsAt = Math.min(
    ...tie.filter(({ account }) => !isBearerSecret(account)).map(({ at }) => Date.parse(at) + windowMs),
  );
  const names = parties.map(({ name }) => name).join(' and ');
  return `${names} count as one person until ${new Date(endsAt).toISOString()}, because ${[...deeds].reverse().join(', and ')}`;
}
