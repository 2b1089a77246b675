import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { hash } from 'argon2';
import { pluginContract } from 'authority/plugin-sdk/testing';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import plugin from '../../../examples/file-users/plugin.js';
import { configured, PASSWORD } from '../../support/authority.ts';
import { blockOf } from '../../support/docs.ts';

test("the guide's example keeps the contract, and signs a user in @slow", async () => {
  const module = resolve('examples/file-users/plugin.js');
  expect(blockOf('guides/write-a-plugin.md', 'sdkVersion')).toBe(
    `cat > plugin.js <<'EOF'\n${readFileSync(module, 'utf8')}EOF\n`,
  );
  const server = await configured('sqlite', { plugins: { team: { module, file: 'users.json' } } });
  const file = server.write(
    'users.json',
    JSON.stringify([
      { id: '1', username: 'ada', roles: ['r'], hash: await hash(PASSWORD, { memoryCost: 1024 }) },
    ]),
  );
  await Promise.all([
    server.start(),
    ...pluginContract(plugin, { settings: { file }, account: { username: 'ada', password: PASSWORD } }).map(
      ({ run }) => run(),
    ),
  ]);
  expect(
    decodeJwt((await server.signIn(await server.createClient(), { username: 'Ada' })).body.access_token)
      .roles,
  ).toEqual(['r']);
});
