import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { times } from '../../support/authority.ts';
import { kidOf } from '../../support/keys.ts';
import { newHolder } from '../../support/proofs.ts';
import { insist, outcomeOf, until } from '../waiting.ts';
import { succeeded } from './history.ts';

const MAX_CALLS = 100_000;

const hashOf = (secret) => secret && createHash('sha256').update(secret).digest('hex');
const isOutage = ({ status }) => !(status < 500);

function tokenFacts({ access_token, refresh_token }) {
  return {
    tokenId: decodeJwt(access_token).jti,
    keyId: kidOf(access_token),
    refreshHash: hashOf(refresh_token),
  };
}

function bundleFacts({ bundle, digest }) {
  const { bundleId, sequence, revocations } = JSON.parse(bundle);
  const listed = revocations.map(({ category, revocationId }) => `${category}:${revocationId}`);
  return { bundleId, sequence, digest, listed };
}

const FACTS = {
  credentials: tokenFacts,
  proof: tokenFacts,
  'sign-in': tokenFacts,
  refresh: tokenFacts,
  introspection: ({ active }) => ({ active }),
  rotation: ({ activeKeyId }) => ({ keyId: activeKeyId }),
  export: bundleFacts,
};

/** Clients that each repeat one errand with a pause, and note every call. They judge nothing. */
export class Load {
  calls = [];
  #takenProofs = [];
  #workers = [];
  #stopped = false;

  constructor(front) {
    this.front = front;
  }

  async start() {
    this.client = await insist('a client', () => this.front.createClient());
    this.user = await insist('a user', () => this.front.createUser());
    this.holder = await newHolder();
    const errands = [
      [this.#credentials, 4, 50],
      [this.#proveTwice, 2, 100],
      [this.#refreshTwice, 2, 300],
      [this.#revoke, 2, 150],
      [this.#rotate, 1, 600],
      [this.#export, 2, 200],
    ];
    for (const [errand, count, pauseMs] of errands)
      for (let index = 0; index < count; index++) {
        const worker = { answeredFrom: 0 };
        worker.done = this.#repeat(errand, worker, pauseMs);
        this.#workers.push(worker);
      }
  }

  /** Waits until every client has seen the end of a call that it sent after this time. */
  turn(since) {
    return until(() => this.#workers.every(({ answeredFrom }) => answeredFrom >= since));
  }

  async stop() {
    this.#stopped = true;
    await Promise.all(this.#workers.map(({ done }) => done));
  }

  /** A bundle that is later than every revocation. */
  lastExport() {
    return until(async () => succeeded(await this.#export({})));
  }

  get #running() {
    return !this.#stopped && this.calls.length < MAX_CALLS;
  }

  async #repeat(errand, worker, pauseMs) {
    for (let round = 0; this.#running; round++) {
      await errand.call(this, worker, round);
      // Uneven, so that no client keeps step with nginx's rotation.
      await sleep(pauseMs * (0.5 + Math.random()));
    }
  }

  async #call(worker, kind, send, asked) {
    const sentAt = performance.now();
    const answer = await outcomeOf(send());
    const tried = answer.headers?.['x-replicas-tried']?.split(', ') ?? [];
    this.calls.push({
      kind,
      sentAt,
      endedAt: performance.now(),
      status: answer.status,
      tried,
      replica: tried.at(-1),
      ...asked,
      ...(succeeded(answer) ? FACTS[kind]?.(answer.body) : { error: answer.body?.error }),
    });
    worker.answeredFrom = sentAt;
    return answer;
  }

  /** A retry meets whatever the failed attempt left half done. */
  async #retry(attempt) {
    for (; ; await sleep(100)) {
      const answers = [await attempt()].flat();
      if (!this.#running || !answers.every(isOutage)) return answers.find(succeeded);
    }
  }

  #credentials(worker) {
    return this.#call(worker, 'credentials', () => this.front.token(this.client));
  }

  #signIn(worker) {
    return this.#call(worker, 'sign-in', () =>
      this.front.signIn(this.client, this.user, { scope: 'offline_access' }),
    );
  }

  async #proveTwice(worker) {
    const prove = (dpop) =>
      this.#call(worker, 'proof', () => this.front.token(this.client, {}, { headers: { dpop } }), {
        once: hashOf(dpop),
      });
    // One from a while ago, since a Redis that has restarted no longer knows it.
    const old = this.#takenProofs.at(-10);
    const fresh = await this.holder.proof(`${this.front.url}/token`);
    const answers = await Promise.all([fresh, fresh, ...(old ? [old] : [])].map(prove));
    if (answers.slice(0, 2).some(succeeded)) this.#takenProofs.push(fresh);
  }

  async #refreshTwice(worker) {
    let answer = await this.#signIn(worker);
    // Sending a token twice ends its family, so that comes last.
    for (const copies of [1, 2]) {
      const token = answer?.body?.refresh_token;
      if (!token) return;
      const refresh = () =>
        this.#call(worker, 'refresh', () => this.front.refresh(this.client, token), { once: hashOf(token) });
      answer = await this.#retry(() => times(copies, refresh));
    }
  }

  async #revoke(worker, round) {
    const { front, client } = this;
    const revoke = (target, send) => this.#retry(() => this.#call(worker, 'revocation', send, { target }));
    if (round % 4 === 3) {
      const subjectId = randomUUID();
      return revoke(`subject:${subjectId}`, () => front.revoke('subject', subjectId));
    }
    const issued = await (round % 4 === 2 ? this.#signIn(worker) : this.#credentials(worker));
    if (!succeeded(issued)) return;
    const { access_token, refresh_token } = issued.body;
    const { jti } = decodeJwt(access_token);
    const target = `token:${jti}`;
    // A refresh token takes its access token with it.
    const byClient = () => front.form('/revoke', client, { token: refresh_token ?? access_token });
    if (await revoke(target, round % 4 === 1 ? () => front.revoke('token', jti) : byClient))
      await this.#call(
        worker,
        'introspection',
        () => front.form('/introspect', client, { token: access_token }),
        { target },
      );
  }

  #rotate(worker) {
    return this.#call(worker, 'rotation', () => this.front.rotate());
  }

  #export(worker) {
    return this.#call(worker, 'export', () => this.front.admin('GET', '/revocations/export'));
  }
}
