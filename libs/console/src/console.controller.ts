import { Controller, Get, Post, Res } from '@nestjs/common';
import type { Response } from 'express';
import { Problem } from '#http';
import { Page } from '#pages';
import { Desk } from './desk.js';
import { apiKeyScreens } from './screens/api-keys.js';
import { approvalScreens } from './screens/approvals.js';
import { auditScreens } from './screens/audit.js';
import { clientScreens } from './screens/clients.js';
import { inviteScreens } from './screens/invites.js';
import { keyScreens } from './screens/keys.js';
import { overviewScreens } from './screens/overview.js';
import { policyScreens } from './screens/policies.js';
import { roleScreens } from './screens/roles.js';
import { tokenScreens } from './screens/tokens.js';
import { userScreens } from './screens/users.js';
import type { Screens } from './visit.js';

@Controller('console')
export class ConsoleController {
  constructor(readonly desk: Desk) {}
}

const SECTIONS: Screens[] = [
  overviewScreens,
  clientScreens,
  userScreens,
  apiKeyScreens,
  inviteScreens,
  roleScreens,
  policyScreens,
  tokenScreens,
  keyScreens,
  approvalScreens,
  auditScreens,
  { 'GET /*rest': () => Promise.reject(new Problem(404, 'The console has no such page')) },
];

// Every screen is served in the same way, so their handlers are made from the tables.
for (const [name, screen] of SECTIONS.flatMap((screens) => Object.entries(screens))) {
  const [method, path] = name.split(' ');
  const descriptor = {
    value(this: ConsoleController, response: Response): Promise<void> {
      return this.desk.serve(response, screen);
    },
  };
  Object.defineProperty(ConsoleController.prototype, name, descriptor);
  Res()(ConsoleController.prototype, name, 0);
  for (const decorate of [Page(), (method === 'GET' ? Get : Post)(path)])
    decorate(ConsoleController.prototype, name, descriptor);
}
