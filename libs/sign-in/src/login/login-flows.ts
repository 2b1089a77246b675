import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Request, Response } from 'express';
import { admits, ClientRegistry, meetsAcr, type Acr, type Client, type Subject } from '#directory';
import {
  Browser,
  originOf,
  Pages,
  Problem,
  sameDigest,
  StorageBudget,
  Store,
  storedBytes,
  type Collection,
  type Sealed,
} from '#platform';
import { Consents } from '../consent/index.js';
import { Sessions, type Session } from '../sessions/index.js';

/** What must be true of the person at the browser before something may happen. */
export interface Demand<Payload = unknown> {
  /** Names the {@link Purpose}. */
  purpose: string;
  payload: Payload;
  /** Absent for our own pages. */
  clientId?: string;
  scope: string[];
  audience: string[];
  /** The user must have authenticated since this time. */
  notBefore?: number;
  /** The user must have authenticated at least this well. The client's `requiredAcr` applies besides. */
  acr?: Acr;
  subjectId?: string;
  loginHint?: string;
  /** Asks for consent even if it was given before. */
  askAgain?: boolean;
  /** For a device: consent is always asked, and shows this. */
  userCode?: string;
  /** No page may be shown. */
  silent?: boolean;
}

export interface SignedIn {
  session: Session;
  subject: Subject;
}

export interface Purpose<Payload> {
  grant(response: Response, demand: Demand<Payload>, user: SignedIn): Promise<void> | void;
  refuse(
    response: Response,
    demand: Demand<Payload>,
    error: 'access_denied' | 'login_required' | 'consent_required' | 'unmet_authentication_requirements',
  ): Promise<void> | void;
}

/** A demand on its way through the pages, in one browser. */
export interface Flow {
  id: string;
  browser: string;
  demand: Demand;
  /** The session that was begun for it, and so is fresh whatever the clocks say. */
  sessionHash?: string;
  /** A user whose password was right, and whose second factor is still due. */
  halfWay?: { subjectId: string; startedAt: number };
  upstream?: { provider: string; state: string; memo: Sealed };
  version?: string;
}

export interface Step {
  flow: Flow;
  client?: Client;
  /** Absent while the user has still to sign in, or to step up. */
  user?: SignedIn;
  /** In place of `user`: one whose session lacks only a second factor. */
  steppingUp?: SignedIn;
}

const LIFETIME_MS = 15 * 60_000;
/** The limit on pages already bounds flows up to this size, so an address that has no budget left can still sign in. */
const FREE_BYTES = 3072;

export function flowIsOver(): Problem {
  return new Problem(
    400,
    'This sign-in has expired, is already done, or began in another browser. Go back to the application and start again',
  );
}

/** Leads a browser through sign-in and consent, and then returns to the endpoint or page that asked for them. */
@Injectable()
export class LoginFlows {
  private readonly stored: Collection<Flow>;
  private readonly purposes = new Map<string, Purpose<unknown>>();

  constructor(
    private readonly sessions: Sessions,
    private readonly consents: Consents,
    private readonly clients: ClientRegistry,
    private readonly browser: Browser,
    private readonly pages: Pages,
    private readonly budget: StorageBudget,
    store: Store,
  ) {
    this.stored = store.collection('flows');
  }

  register<Payload>(name: string, purpose: Purpose<Payload>): void {
    this.purposes.set(name, purpose);
  }

  async start(request: Request, response: Response, demand: Demand): Promise<void> {
    const flow: Flow = { id: randomUUID(), browser: this.browser.mark(request), demand };
    const step = await this.assess(flow, await this.sessions.current(request));
    if (step.user && !(await this.needsConsent(step)))
      await this.purposeOf(flow).grant(response, demand, step.user);
    else if (demand.silent)
      await this.purposeOf(flow).refuse(response, demand, step.user ? 'consent_required' : 'login_required');
    else {
      await this.budget.spend('pendingBytes', originOf(request), storedBytes(flow) - FREE_BYTES);
      await this.stored.insert(`flow/${flow.id}`, flow, new Date(Date.now() + LIFETIME_MS));
      this.pages.redirect(response, `/sign-in/${flow.id}`);
    }
  }

  async resume(request: Request, id: string): Promise<Step> {
    const found = await this.stored.get(`flow/${id}`);
    if (!found || !sameDigest(found.value.browser, this.browser.mark(request))) throw flowIsOver();
    return this.assess({ ...found.value, version: found.version }, await this.sessions.current(request));
  }

  /** Fails if another request has moved the flow on meanwhile. */
  async save({ version = '', ...flow }: Flow): Promise<void> {
    if (!(await this.stored.replace(`flow/${flow.id}`, version, flow, new Date(Date.now() + LIFETIME_MS))))
      throw flowIsOver();
  }

  async needsConsent({ flow: { demand }, client, user }: Step): Promise<boolean> {
    if (demand.userCode) return true;
    if (!client || (user && (await this.consents.areWaived(user.subject, client)))) return false;
    return !user || Boolean(demand.askAgain) || !(await this.consents.cover(user.subject, client, demand));
  }

  /** Ends a flow, once: for this user, or else with a refusal. */
  async finish(
    response: Response,
    flow: Flow,
    user?: SignedIn,
    refusal: 'access_denied' | 'unmet_authentication_requirements' = 'access_denied',
  ): Promise<void> {
    if (!(await this.stored.delete(`flow/${flow.id}`))) throw flowIsOver();
    const purpose = this.purposeOf(flow);
    await (user
      ? purpose.grant(response, flow.demand, user)
      : purpose.refuse(response, flow.demand, refusal));
  }

  private async assess(flow: Flow, user: SignedIn | undefined): Promise<Step> {
    const { clientId, notBefore = 0, subjectId, acr } = flow.demand;
    const client = clientId === undefined ? undefined : await this.clients.findEnabled(clientId);
    if (clientId !== undefined && !client) throw new Problem(400, 'This application has been disabled');
    const isFresh =
      user &&
      ((user.session.mayBeOlder ? 0 : user.session.authenticatedAt) >= notBefore ||
        user.session.secretHash === flow.sessionHash);
    const fits =
      isFresh &&
      admits(client ?? {}, user.subject.provider) &&
      user.subject.subjectId === (subjectId ?? user.subject.subjectId);
    if (!fits) return { flow, client };
    return meetsAcr(user.session.amr, acr, client?.requiredAcr)
      ? { flow, client, user }
      : { flow, client, steppingUp: user };
  }

  private purposeOf({ demand }: Flow): Purpose<unknown> {
    const purpose = this.purposes.get(demand.purpose);
    if (!purpose) throw flowIsOver();
    return purpose;
  }
}
