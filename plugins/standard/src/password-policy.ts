import { PluginRefusal } from 'authority/plugin-sdk';
import type { Settings } from './settings.js';
import { canonicalName } from './usernames.js';

type Policy = Settings['passwordPolicy'];

const MIN_DISTINCT_CHARACTERS = 4;

/** Length and known-bad choices, with no rules of composition, as NIST SP 800-63B advises. */
function violation(password: string, username: string, { minLength, blocklist }: Policy): string | undefined {
  const characters = Array.from(password.normalize('NFC'));
  const folded = canonicalName(password);
  if (characters.length < minLength) return `must have at least ${minLength} characters`;
  if (new Set(characters).size < MIN_DISTINCT_CHARACTERS)
    return `must have at least ${MIN_DISTINCT_CHARACTERS} different characters`;
  if (folded === canonicalName(username)) return 'must not be the username';
  if (blocklist.some((word) => folded.includes(canonicalName(word))))
    return 'must not contain a word from the blocklist';
  return undefined;
}

export function checkPassword(password: string, username: string, policy: Policy): void {
  const message = violation(password, username, policy);
  if (message) throw new PluginRefusal('invalid', 'password', message);
}
