export { Invites } from './invites.js';
export { InvitesModule } from './invites.module.js';
export type { ClientTemplate } from './schemas.js';
