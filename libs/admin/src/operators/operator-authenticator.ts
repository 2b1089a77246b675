import { Inject, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import {
  asOperator,
  asPolicySubject,
  ClientRegistry,
  Grantor,
  personOf,
  RESERVED_AUDIENCE,
  Subjects,
  userAsPolicySubject,
} from '#directory';
import {
  AccessControl,
  bearerCredential,
  BOOTSTRAP_HEADER,
  CONFIG,
  loadBootstrapKey,
  narrowTenants,
  Problem,
  sameDigest,
  sha256,
  type Config,
  type Operator,
  type Permission,
} from '#platform';
import { AccessTokenAuthenticator } from '#tokens';
import { CertificateFault } from '#trust';
import { AdminCertificates } from './admin-certificates.js';
import { ApiKeyStore, keyAsPolicySubject } from './api-key-store.js';

const BOOTSTRAP: Operator = {
  actor: 'bootstrap',
  subject: { id: 'bootstrap key', kind: 'apiKey', roles: [] },
  unrestricted: true,
};

function unauthenticated(reason: string): Problem {
  return Object.assign(
    new Problem(
      401,
      'Send a valid API key, bootstrap key, access token for the audience authority, or admin certificate',
    ),
    { cause: reason },
  );
}

/** Checks the credentials that open `/internal`. Only the first kind that a request has is tried, even if it is wrong. */
@Injectable()
export class OperatorAuthenticator extends AccessControl {
  private readonly bootstrapDigest: string | undefined;

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly keys: ApiKeyStore,
    private readonly accessTokens: AccessTokenAuthenticator,
    private readonly certificates: AdminCertificates,
    private readonly clients: ClientRegistry,
    private readonly subjects: Subjects,
    private readonly grantor: Grantor,
  ) {
    super();
    const key = loadBootstrapKey(config);
    this.bootstrapDigest = key && sha256(key);
  }

  async authenticate(request: Request): Promise<Operator> {
    const { authorization } = request.headers;
    const presented =
      authorization === undefined ? request.get(BOOTSTRAP_HEADER) : (bearerCredential(request) ?? '');
    if (presented === undefined) {
      return this.certificates.identify(request).catch((error: unknown) => {
        throw error instanceof CertificateFault
          ? unauthenticated(`no key or token, and the certificate ${error.message}`)
          : error;
      });
    }
    if (this.bootstrapDigest && sameDigest(sha256(presented), this.bootstrapDigest)) return BOOTSTRAP;
    if (authorization?.includes('.')) return this.ofToken(request);
    if (authorization && presented.startsWith('ak_')) return this.ofApiKey(this.keys.digestOf(presented));
    throw unauthenticated('unknown key');
  }

  refusal(operator: Operator, permission: Permission): Promise<string | undefined> {
    return this.grantor.refusal(operator, permission);
  }

  async ofApiKey(keyDigest: string): Promise<Operator> {
    const key = await this.keys.use(keyDigest);
    if (!key) throw unauthenticated('the API key is unknown, expired or revoked');
    const { id, name, tenants, ownerId, recovery, createdBy, createdAt, expiresAt, seenBy } = key;
    // As of its making, so that a key which a thief made ends when the account is taken back.
    const owner = ownerId ? await this.subjects.find(ownerId, new Date(createdAt)) : undefined;
    if (ownerId && !owner?.enabled)
      throw unauthenticated("the API key's owner is no longer active, or was revoked since it was made");
    return {
      actor: `api-key:${id} (${name})`,
      subject: keyAsPolicySubject(key),
      seenBy,
      keyDigest,
      createdBy,
      unrestricted: recovery,
      tenants: narrowTenants(tenants, owner?.user.tenant),
      owner: owner && userAsPolicySubject(owner),
      person: owner && personOf(owner),
      // A recovery key is short-lived, and is there to make lasting ones.
      expiresAt: recovery ? undefined : expiresAt,
    };
  }

  /** The roles are today's, not those in the token. */
  private async ofToken(request: Request): Promise<Operator> {
    const token = await this.accessTokens.admit(request);
    const { audience, clientId, subjectId, createdAt } = token.record;
    if (!audience.includes(RESERVED_AUDIENCE))
      throw unauthenticated(`the token is not for the audience ${RESERVED_AUDIENCE}`);
    const client = await this.clients.findEnabled(clientId);
    if (!client?.audiences.includes(RESERVED_AUDIENCE))
      throw unauthenticated(`the client no longer has the audience ${RESERVED_AUDIENCE}`);
    const tenants = narrowTenants(undefined, client.tenant);
    if (subjectId === clientId)
      return {
        actor: `client:${clientId}`,
        subject: asPolicySubject(client),
        tenants,
        machineId: clientId,
        token,
      };
    const subject = await this.subjects.find(subjectId, createdAt);
    if (!subject?.enabled) throw unauthenticated('the user is no longer active');
    const operator = asOperator(subject, tenants);
    // Whoever acts for a person is not that person.
    return { ...operator, person: token.claims.act ? undefined : operator.person, token, seenBy: [clientId] };
  }
}
