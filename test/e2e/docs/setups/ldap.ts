import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { Attribute, Change } from 'ldapts';
import { groupDn, personDn, startSlapd } from '../../../support/slapd.ts';
import { parts } from '../../../support/stores.ts';

/** A real slapd with the guide's search account, and with alice in `it` by way of a nested group. */
export default async function (guide, { skip, onTestFinished }) {
  skip(!parts.slapd);
  const slapd = await startSlapd(parts.slapd);
  onTestFinished(() => slapd.stop());
  Object.assign(guide.env, { SEARCH_PASSWORD: 'search & find', USER_PASSWORD: 'a+b & c=d' });
  await slapd.change(async (client) => {
    await client.add('cn=search,dc=example,dc=com', {
      objectClass: 'person',
      cn: 'search',
      sn: 'search',
      userPassword: guide.env.SEARCH_PASSWORD,
    });
    await client.add(personDn('alice'), {
      objectClass: 'inetOrgPerson',
      uid: 'alice',
      cn: 'Alice Example',
      sn: 'Example',
      givenName: 'Alice',
      mail: 'alice@example.com',
      userPassword: guide.env.USER_PASSWORD,
    });
    const modification = new Attribute({ type: 'member', values: [personDn('alice')] });
    await client.modify(groupDn('team'), new Change({ operation: 'add', modification }));
  });
  copyFileSync(slapd.settings.caFile, join(guide.folder, 'ldap-ca.pem'));
  guide.replace('ldaps://ldap.example.com', slapd.settings.url);
}
