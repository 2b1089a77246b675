import { Injectable } from '@nestjs/common';
import type { Client } from '#clients';
import { Store, type Collection } from '#storage';

export interface Consent {
  clientId: string;
  /** A later client with the same id is another one. */
  clientCreatedAt: string;
  scope: string[];
  audience: string[];
}

type Asked = Pick<Consent, 'scope' | 'audience'>;

/** What users have allowed clients. */
@Injectable()
export class Consents {
  private readonly stored: Collection<Consent>;

  constructor(store: Store) {
    this.stored = store.collection('consents');
  }

  async cover(subjectId: string, client: Client, { scope, audience }: Asked): Promise<boolean> {
    const given = (await this.stored.get(`${subjectId}/${client.clientId}`))?.value;
    return (
      given?.clientCreatedAt === client.createdAt &&
      scope.every((each) => given.scope.includes(each)) &&
      audience.every((each) => given.audience.includes(each))
    );
  }

  async remember(subjectId: string, { clientId, createdAt }: Client, asked: Asked): Promise<void> {
    await this.stored.update(`${subjectId}/${clientId}`, (earlier) => {
      const both = (field: keyof Asked): string[] => [
        ...new Set([...(earlier?.clientCreatedAt === createdAt ? earlier[field] : []), ...asked[field]]),
      ];
      return { clientId, clientCreatedAt: createdAt, scope: both('scope'), audience: both('audience') };
    });
  }

  async list(subjectId: string): Promise<Consent[]> {
    return (await this.stored.page({ limit: 1000 }, `${subjectId}/`)).items.map(({ value }) => value);
  }

  async withdraw(subjectId: string, clientId: string): Promise<void> {
    await this.stored.delete(`${subjectId}/${clientId}`);
  }
}
