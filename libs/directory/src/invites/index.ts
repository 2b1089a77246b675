export { Invites } from './invites.js';
export { InvitesModule } from './invites.module.js';
export type { ClientTemplate, InviteView, IssuedInvite, UserTemplate } from './schemas.js';
