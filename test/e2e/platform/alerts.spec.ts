import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { started } from '../../support/authority.ts';

test('every metric in the alert rules is one that the server has', async () => {
  const { text } = await (await started('sqlite', { server: { tls: { generate: true } } })).get('/metrics');
  const named = readFileSync(new URL('../../../deploy/alerts.yml', import.meta.url), 'utf8').match(
    /authority_\w+/g,
  );
  expect(named.length).toBeGreaterThan(5);
  for (const name of named) expect(text).toContain(`# TYPE ${name.replace(/_(count|bucket)$/, '')} `);
});
