import { expect, test } from 'vitest';
import { started } from '../support/authority.ts';
import { run } from '../support/processes.ts';
import { onBothStores } from '../support/stores.ts';
import { pythonWith } from '../support/tools.ts';

const CHECKS =
  'not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance';

onBothStores('schemathesis', (driver) => {
  test('gets no 5xx from the admin API, and no answer off its schema', { timeout: 900_000 }, async () => {
    const bin = await pythonWith('schemathesis', ['schemathesis==4.32.5']);
    const server = await started(driver, { authorization: { provider: 'casbin' } });
    await server.session();
    const header = `Authorization: Bearer ${server.settings.bootstrap.apiKey}`;
    const args = [
      'run',
      `${server.url}/internal/openapi.json`,
      '--header',
      header,
      '--checks',
      CHECKS,
      '--seed',
      '9400',
      '--max-examples',
      '20',
      '--no-color',
    ];
    const { code, stdout } = await run(`${bin}/schemathesis`, args, { cwd: server.folder });
    expect(code, stdout).toBe(0);
    expect(server.logs().filter(({ level }) => level === 'error')).toEqual([]);
  });
});
