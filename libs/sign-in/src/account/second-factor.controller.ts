import { Controller, Get, Inject, Post, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Passwords } from '#directory';
import { Browser, CONFIG, PageRoute, Pages, Problem, type Config } from '#platform';
import { UserAuthenticator, type SignedIn } from '../login/index.js';
import { AccountPages } from './account-pages.js';
import { recoveryCodesView, twoStepView } from './views.js';

/** Whoever finds a browser left open must not be able to lock its user out. */
const RECENT_MS = 10 * 60_000;
const WRONG = "That code is wrong. Check the clock of your app's device.";

@Controller('account/two-step')
export class SecondFactorController {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly accountPages: AccountPages,
    private readonly passwords: Passwords,
    private readonly authenticator: UserAuthenticator,
    private readonly browser: Browser,
    private readonly pages: Pages,
  ) {}

  @Get()
  @PageRoute()
  async show(@Req() request: Request, @Res() response: Response): Promise<void> {
    const user = await this.user(request, response);
    if (user) await this.send(response, user);
  }

  @Post('on')
  @PageRoute()
  async turnOn(@Req() request: Request, @Res() response: Response): Promise<void> {
    const [form, user] = [await this.browser.form(request), await this.user(request, response)];
    if (!user) return;
    // A reload of the recovery codes must not end at the form that turns it off.
    if (await this.passwords.needsSecondFactor(user.subject)) {
      this.pages.redirect(response, '/account?done=enrolled');
      return;
    }
    const codes = await user.subject.provider.call((plugin) =>
      plugin.confirmEnrolment(user.subject.user.id, form.get('code') ?? ''),
    );
    if (!codes) return this.send(response, user, WRONG);
    await this.accountPages.startAfresh(response, user, 'A second factor was set up');
    await this.accountPages.note(request, user, 'enrolled');
    this.pages.send(response, recoveryCodesView(codes));
  }

  @Post('off')
  @PageRoute()
  async turnOff(@Req() request: Request, @Res() response: Response): Promise<void> {
    const [form, user] = [await this.browser.form(request), await this.user(request, response)];
    if (!user) return;
    if (!(await this.authenticator.checkCode(request, user.subject, form.get('code') ?? '')))
      return this.send(response, user, WRONG);
    await user.subject.provider.call((plugin) => plugin.resetSecondFactor(user.subject.user.id));
    await this.accountPages.done(response, user, 'unenrolled');
  }

  private async user(request: Request, response: Response): Promise<SignedIn | undefined> {
    const user = await this.accountPages.user(request, response, '/account/two-step', RECENT_MS);
    if (user && !user.subject.provider.has('secondFactor'))
      throw new Problem(404, `Your account is managed by ${user.subject.provider.label}`);
    return user;
  }

  private async send(response: Response, { subject, session }: SignedIn, error?: string): Promise<void> {
    const isEnrolled = await this.passwords.needsSecondFactor(subject);
    const enrolment = isEnrolled
      ? undefined
      : await subject.provider.call((plugin) =>
          plugin.beginEnrolment(subject.user, {
            siteName: this.config.pages.siteName,
            sessionId: session.sessionId,
          }),
        );
    this.pages.send(response, twoStepView(enrolment, error));
  }
}
