import { AndFilter, EqualityFilter, FilterParser, OrFilter, type Client } from 'ldapts';
import type { Settings } from './settings.js';

function comparable(dn: string): string {
  return dn.toLowerCase().replace(/\\.|\s*([,=+])\s*/g, (found, separator?: string) => separator ?? found);
}

/** Climbs one level of groups at a time. A group is climbed from only once, so a cycle ends. */
export async function rolesOf(
  client: Client,
  dn: string,
  { groupBase, groupFilter, memberAttribute, roles }: Settings,
): Promise<string[]> {
  const groups = new Set<string>();
  for (let members = [dn]; groupBase && members.length > 0;) {
    const holdsOne = new OrFilter({
      filters: members.map((value) => new EqualityFilter({ attribute: memberAttribute, value })),
    });
    const filter = new AndFilter({ filters: [FilterParser.parseString(groupFilter), holdsOne] });
    const { searchEntries } = await client.search(groupBase, { filter, attributes: ['1.1'], paged: true });
    members = searchEntries.map((group) => group.dn).filter((group) => !groups.has(comparable(group)));
    for (const group of members) groups.add(comparable(group));
  }
  return [...new Set(roles.filter(({ group }) => groups.has(comparable(group))).map(({ role }) => role))];
}
