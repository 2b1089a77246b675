import { Inject, Injectable } from '@nestjs/common';
import type { Response } from 'express';
import { asOperator, Grantor } from '#directory';
import { Assets, Browser, CONFIG, InnerCalls, Pages, Problem, type Config } from '#platform';
import { AccountPages } from '#sign-in';
import { TlsContexts } from '#trust';
import { Frame, refusal } from './frame.js';
import { Visit, type Screen } from './visit.js';

/** Serves a screen to whoever is signed in. The browser holds a session's cookie, and no token. */
@Injectable()
export class ScreenServer {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly accountPages: AccountPages,
    private readonly browser: Browser,
    private readonly pages: Pages,
    private readonly grantor: Grantor,
    private readonly calls: InnerCalls,
    private readonly tls: TlsContexts,
    assets: Assets,
  ) {
    assets.add('console.css', new URL('assets/console.css', import.meta.url));
  }

  async serve(response: Response, screen: Screen): Promise<void> {
    const { req: request } = response;
    const isPost = request.method === 'POST';
    const form = isPost ? await this.browser.form(request) : new URLSearchParams();
    const user = await this.accountPages.user(
      request,
      response,
      isPost ? '/console?done=nothing' : request.url.startsWith('/console') ? request.url : '/console',
    );
    if (!user) return;
    const operator = asOperator(user.subject);
    const by = {
      operator,
      permissions: await this.grantor.permissionsOf(operator),
      config: this.config,
      certificateExpiry: this.tls.expiresAt(),
    };
    const visit = new Visit(response, form, by, this.calls);
    const shown = await (async () => screen(visit))().catch((error: unknown) => {
      if (error instanceof Problem && !response.headersSent) return refusal(visit, error);
      throw error;
    });
    if (typeof shown === 'string') this.pages.redirect(response, `/console${shown}`);
    else if (shown)
      this.pages.send(response, {
        title: shown.title,
        status: shown.status,
        ownLayout: 'console.css',
        body: <Frame visit={visit} {...shown} />,
      });
  }
}
