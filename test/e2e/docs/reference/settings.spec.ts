import { format } from 'prettier';
import { expect, test } from 'vitest';
import { jsonSchemaOf, referenceTable, settingsSchema } from '#platform/config';

const BUNDLED = ['standard', 'ldap', 'oidc', 'opa', 'pkcs11'];

// `npx vitest run libs/platform/test/config/reference.spec.ts --update` writes the page.
test('docs/reference/settings.md is what the schemas say', async () => {
  const sections = [
    '# Settings',
    'Generated from the schemas. [Configuration](configuration.md) says how they are read.',
    referenceTable(jsonSchemaOf(settingsSchema)),
  ];
  for (const name of BUNDLED) {
    const { default: plugin } = await import(`../../../plugins/${name}/src/index.ts`);
    sections.push(`## Plugin \`${name}\``, referenceTable(jsonSchemaOf(plugin.settings)));
  }
  const page = await format(sections.join('\n\n'), { parser: 'markdown' });
  await expect(page).toMatchFileSnapshot('../../../../docs/reference/settings.md');
});
