import { Controller, Get, Res } from '@nestjs/common';
import type { Response } from 'express';
import type { VNode } from 'preact';
import { useSite } from './components.js';
import { PageRoute } from './page-route.js';
import { Pages } from './pages.js';

function Ways(): VNode {
  const { base } = useSite();
  return (
    <ul class="rows">
      <li>
        <span>
          <a href={`${base}/account`}>Your account</a>
          <small>Your password, sessions and applications</small>
        </span>
      </li>
      <li>
        <span>
          <a href={`${base}/console`}>Console</a>
          <small>For operators</small>
        </span>
      </li>
    </ul>
  );
}

/** For someone who types the issuer's address into a browser. */
@Controller()
export class HomeController {
  constructor(private readonly pages: Pages) {}

  @Get()
  @PageRoute()
  show(@Res() response: Response): void {
    this.pages.send(response, { title: 'Welcome', body: <Ways /> });
  }
}
