import { Injectable } from '@nestjs/common';
import {
  fingerprintOf,
  makersOf,
  Standings,
  userAsPolicySubject,
  type Client,
  type Standing,
  type Subject,
} from '#directory';
import { Store, type Collection } from '#platform';

export interface Consent {
  clientId: string;
  /** A later client with the same id is another one. */
  clientCreatedAt: string;
  /** The fingerprints of the client's makers at the time. */
  makers?: string[];
  /** The user's tenant at the time, or null. Release 0.1 did not record it, and the client's is assumed. */
  tenant?: string | null;
  scope: string[];
  audience: string[];
}

type Asked = Pick<Consent, 'scope' | 'audience'>;

/** What users have allowed clients. */
@Injectable()
export class Consents {
  private readonly stored: Collection<Consent>;

  constructor(
    private readonly standings: Standings,
    store: Store,
  ) {
    this.stored = store.collection('consents');
  }

  /** A first-party client needs no consent from a user whom each of its makers could manage. */
  async areWaived(subject: Subject, client: Client): Promise<boolean> {
    return Boolean(client.firstParty) && this.couldAllManage(makersOf(client), subject);
  }

  async cover(subject: Subject, client: Client, { scope, audience }: Asked): Promise<boolean> {
    const given = (await this.stored.get(`${subject.subjectId}/${client.clientId}`))?.value;
    return (
      given !== undefined &&
      scope.every((each) => given.scope.includes(each)) &&
      audience.every((each) => given.audience.includes(each)) &&
      this.stands(given, subject, client)
    );
  }

  async remember(subject: Subject, client: Client, asked: Asked): Promise<void> {
    await this.stored.update(`${subject.subjectId}/${client.clientId}`, async (earlier) => {
      const kept = earlier && (await this.stands(earlier, subject, client)) ? earlier : undefined;
      const both = (field: keyof Asked): string[] => [
        ...new Set([...(kept?.[field] ?? []), ...asked[field]]),
      ];
      return {
        clientId: client.clientId,
        clientCreatedAt: client.createdAt,
        makers: makersOf(client).map(fingerprintOf),
        tenant: subject.user.tenant ?? null,
        scope: both('scope'),
        audience: both('audience'),
      };
    });
  }

  async list(subjectId: string): Promise<Consent[]> {
    return (await this.stored.page({ limit: 1000 }, `${subjectId}/`)).items.map(({ value }) => value);
  }

  async withdraw(subjectId: string, clientId: string): Promise<void> {
    await this.stored.delete(`${subjectId}/${clientId}`);
  }

  /** A consent does not pass to somebody who has changed the client since, unless they could manage the user. */
  private async stands(
    { clientCreatedAt, makers = [], tenant }: Consent,
    subject: Subject,
    client: Client,
  ): Promise<boolean> {
    // What a tenant's user allowed that tenant's client does not cover what they become elsewhere.
    if (client.tenant && tenant !== null && (tenant ?? client.tenant) !== subject.user.tenant) return false;
    // An unknown maker, whose id is empty, was there before any consent.
    const newcomers = makersOf(client).filter((each) => each.id && !makers.includes(fingerprintOf(each)));
    return clientCreatedAt === client.createdAt && this.couldAllManage(newcomers, subject);
  }

  private async couldAllManage(makers: Standing[], subject: Subject): Promise<boolean> {
    for (const maker of makers)
      if (!(await this.standings.couldManage(maker, userAsPolicySubject(subject)))) return false;
    return true;
  }
}
