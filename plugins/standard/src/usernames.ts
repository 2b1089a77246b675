import { PluginRefusal } from 'authority/plugin-sdk';

/** The form in which names are compared: letter case, Unicode composition and stray spaces make no difference. */
export function canonicalName(username: string): string {
  return username.normalize('NFKC').toLowerCase().normalize('NFKC').trim().replace(/\s+/g, ' ');
}

export function checkUsername(username: string): void {
  // An invisible character would make a second account that looks like the first.
  if (!canonicalName(username) || /[\p{Cc}\p{Default_Ignorable_Code_Point}]/u.test(username)) {
    throw new PluginRefusal('invalid', 'username', 'must be visible text, without control characters');
  }
}
