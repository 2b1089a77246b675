/**
 * The form in which people's names are compared: letter case, Unicode composition and stray spaces make no difference.
 * It is normalised twice, since a letter may have a composed form only in lower case.
 */
export function comparableName(name: string): string {
  return name.normalize('NFKC').toLowerCase().normalize('NFKC').trim().replace(/\s+/g, ' ');
}
