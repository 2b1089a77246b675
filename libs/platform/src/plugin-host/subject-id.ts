import type { SecretBox } from '../secrets/index.js';

/** No client id may start with this, so a user's `sub` never equals a machine's. */
export const SUBJECT_PREFIX = 'usr_';

/** A user's `sub`. It is the same on every replica, tells nothing of the user, and differs between plugins. */
export function subjectIdOf(box: SecretBox, plugin: string, userId: string): string {
  return SUBJECT_PREFIX + box.digest('subject', plugin, userId).slice(0, 32);
}
