import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { ClientRegistry, idTokenAlgorithmOf, type Client } from '#directory';
import {
  Audit,
  CONFIG,
  Jobs,
  messageOf,
  postToTrustedUrl,
  Store,
  type Collection,
  type Config,
  type Versioned,
} from '#platform';
import { toEpochSeconds } from '#tokens';
import { KeyRing, signJwt } from '#trust';
import type { Session } from './session-record.js';

interface Notice extends Pick<Session, 'subjectId' | 'sessionId'> {
  clientId: string;
  attempts: number;
  dueAt: number;
}

const PREFIX = 'logout/';
const MAX_ATTEMPTS = 10;
const TIMEOUT_MS = 3000;
const TOKEN_LIFETIME_SECONDS = 120;

/** OpenID Connect Back-Channel Logout. Notices wait in the store, so one outlasts a restart and a client's outage. */
@Injectable()
export class BackChannelLogout {
  private readonly notices: Collection<Notice>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly clients: ClientRegistry,
    private readonly ring: KeyRing,
    private readonly audit: Audit,
    store: Store,
    jobs: Jobs,
  ) {
    this.notices = store.collection('flows');
    jobs.every(2, 'deliver logouts', async (stopping) => {
      for await (const notice of this.notices.all(PREFIX))
        if (!stopping.aborted && notice.value.dueAt <= Date.now()) await this.attempt(notice);
    });
  }

  /** Resolves after a first attempt, so that the user finds the applications signed out. */
  async notify({ clientIds, subjectId, sessionId }: Session): Promise<void> {
    const tell = async (clientId: string): Promise<void> => {
      if (!(await this.clients.find(clientId))?.client.backchannelLogoutUri) return;
      const id = PREFIX + randomUUID();
      await this.notices.insert(id, {
        clientId,
        subjectId,
        sessionId,
        attempts: 0,
        dueAt: Date.now() + TIMEOUT_MS,
      });
      const notice = await this.notices.get(id);
      if (notice) await this.attempt(notice);
    };
    await Promise.all(clientIds.map(tell));
  }

  private async attempt({ id, version, value: notice }: Versioned<Notice>): Promise<void> {
    const { clientId, subjectId } = notice;
    const attempts = notice.attempts + 1;
    // Whichever replica puts it off is the one that tries now.
    if (
      !(await this.notices.replace(id, version, {
        ...notice,
        attempts,
        dueAt: Date.now() + TIMEOUT_MS + 2 ** attempts * 500,
      }))
    )
      return;
    const client = (await this.clients.find(clientId))?.client;
    const reason = await this.deliver(client, notice).then(() => undefined, messageOf);
    if (!reason || attempts >= MAX_ATTEMPTS) await this.notices.delete(id);
    await this.audit.record({
      event: 'logout.delivered',
      outcome: reason ? 'failure' : 'success',
      clientId,
      subjectId,
      reason,
      details: { attempts },
    });
  }

  private async deliver(client: Client | undefined, { subjectId, sessionId }: Notice): Promise<void> {
    if (!client?.backchannelLogoutUri) throw new Error('the client no longer has a backchannelLogoutUri');
    const signer = await this.ring.signer(TOKEN_LIFETIME_SECONDS, idTokenAlgorithmOf(client));
    const iat = toEpochSeconds(new Date());
    const logout_token = await signJwt(signer, 'logout+jwt', {
      iss: this.config.issuer,
      aud: client.clientId,
      sub: subjectId,
      sid: sessionId,
      iat,
      exp: iat + TOKEN_LIFETIME_SECONDS,
      jti: randomUUID(),
      events: { 'http://schemas.openid.net/event/backchannel-logout': {} },
    });
    // Only an operator can set this URL: a client that registers itself gets the one in its invite, or none.
    const form = new URLSearchParams({ logout_token });
    const status = await postToTrustedUrl(client.backchannelLogoutUri, form, TIMEOUT_MS);
    if (status < 200 || status > 299) throw new Error(`the client answered HTTP ${status}`);
  }
}
