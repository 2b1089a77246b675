import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Inject, Injectable } from '@nestjs/common';
import {
  Audit,
  CONFIG,
  generateSecret,
  Problem,
  readOrCreateSecretFile,
  readSecretFile,
  Store,
  THE_SERVER,
  type Config,
} from '#platform';
import { ClientAdmin } from './client-admin.js';
import { ClientRegistry } from './client-registry.js';
import { newClient } from './client-schemas.js';
import { ClientSecrets, liveSecrets } from './client-secrets.js';

const CLIENT_ID = 'sample';
const MADE_MARK = 'sample-client';
const LABEL = "the sample client's secret";

export interface Sample {
  clientId: string;
  secretFile: string;
}

/** Gives a server with no configuration something to try. */
@Injectable()
export class SampleClient {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly admin: ClientAdmin,
    private readonly registry: ClientRegistry,
    private readonly secrets: ClientSecrets,
    private readonly store: Store,
    private readonly audit: Audit,
  ) {}

  /** Makes the client on a store's first start only, and answers it for as long as its secret file works. */
  async offer(): Promise<Sample | undefined> {
    const { source, dataDirectory } = this.config;
    const isConfigured = source.file !== undefined || source.issuerConfigured;
    const secretFile = join(dataDirectory, 'sample-client.secret');
    const meta = this.store.collection<boolean>('meta');
    if (!(await meta.get(MADE_MARK))) {
      if (!isConfigured)
        await this.create(readOrCreateSecretFile(secretFile, LABEL, () => generateSecret('cs')));
      await meta.insert(MADE_MARK, true);
    }
    const found = await this.registry.find(CLIENT_ID);
    if (isConfigured || !found || !existsSync(secretFile)) return undefined;
    const live = liveSecrets(found.client.secrets, new Date());
    const works = await this.secrets.matches(CLIENT_ID, live, [readSecretFile(secretFile, LABEL)]);
    return works ? { clientId: CLIENT_ID, secretFile } : undefined;
  }

  private async create(clientSecret: string): Promise<void> {
    const fields = {
      clientId: CLIENT_ID,
      displayName: 'Sample client',
      allowedGrantTypes: ['client_credentials'],
      allowedScopes: ['sample:read'],
      audiences: ['sample-api'],
    };
    try {
      await this.admin.create(newClient.parse({ ...fields, clientSecret }), THE_SERVER);
      await this.audit.record({ event: 'sample.created', outcome: 'success', clientId: CLIENT_ID });
    } catch (error) {
      // Another replica was first, or an earlier start ended before it left its mark.
      if (!(error instanceof Problem && error.status === 409)) throw error;
    }
  }
}
