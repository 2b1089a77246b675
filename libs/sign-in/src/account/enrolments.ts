import { Inject, Injectable } from '@nestjs/common';
import type { Response } from 'express';
import { CONFIG, type Config } from '#platform';
import { UserAuthenticator, type SignedIn } from '../login/index.js';
import type { Proven, Session } from '../sessions/index.js';
import { AccountPages } from './account-pages.js';
import type { Enrolment } from './two-step-views.js';

export const WRONG_CODE = "That code is wrong. Check the clock of your app's device.";

/** Setting up a second factor, on the account page or during a step-up. The caller checks that the sign-in is recent. */
@Injectable()
export class Enrolments {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly accountPages: AccountPages,
    private readonly authenticator: UserAuthenticator,
  ) {}

  begin({ subject, session }: SignedIn): Promise<Enrolment> {
    return subject.provider.call((plugin) =>
      plugin.beginEnrolment(subject.user, {
        siteName: this.config.pages.siteName,
        sessionId: session.sessionId,
      }),
    );
  }

  /** With the right code, all of the user's tokens and sessions end, and this browser gets a session for `proven`. */
  async confirm(
    response: Response,
    user: SignedIn,
    { code, proven, clientId }: { code: string; proven: Proven; clientId?: string },
  ): Promise<{ recoveryCodes: string[]; session: Session } | undefined> {
    const recoveryCodes = await this.authenticator.confirmEnrolment(
      response.req,
      user.subject,
      code,
      clientId,
    );
    if (!recoveryCodes) return undefined;
    const session = await this.accountPages.startAfresh(response, proven, 'A second factor was set up');
    await this.accountPages.note(response.req, user, 'enrolled');
    return { recoveryCodes, session };
  }
}
