import { AndFilter, EqualityFilter, FilterParser, OrFilter, type Client } from 'ldapts';
import type { Settings } from './settings.js';

/** RFC 4514 §2.4: a character may be escaped as itself, or as the hex of its bytes. */
function unescaped(value: string): string {
  return value.replace(
    /(?:\\[\da-f]{2})+|\\(.)/gi,
    (hex, character?: string) => character ?? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString(),
  );
}

/** The separators stand apart from the values, so that an escaped comma never passes for one. Only spaces are
 * dropped: to a directory, a name with a tab after it is another group. */
function comparable(dn: string): string {
  const parts = dn.match(/[,+]|(?:\\.|[^,+\\])+/g) ?? [];
  return JSON.stringify(
    parts.map((part) =>
      part.split(/=(.*)/s, 2).map((side) =>
        unescaped(side)
          .replace(/^ +| +$/g, '')
          .normalize('NFC')
          .toLowerCase(),
      ),
    ),
  );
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
