export { BackChannelLogout } from './back-channel-logout.js';
export type { Session } from './session-record.js';
export { Sessions, type Proven } from './sessions.js';
