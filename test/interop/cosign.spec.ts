import { createPublicKey } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { started } from '../support/authority.ts';
import { blockOf } from '../support/docs.ts';
import { pem } from '../support/keys.ts';
import { run } from '../support/processes.ts';
import { goProgram } from '../support/tools.ts';

let program;
beforeAll(
  async () => (program = await goProgram('cosign', 'github.com/sigstore/cosign/v3/cmd/cosign', 'v3.1.1')),
);

test('cosign takes an exported bundle, and refuses a changed one', async () => {
  const server = await started('sqlite');
  await server.revoke('subject', 'someone');
  const { keyId } = JSON.parse((await server.cli(['revoke', 'export', '--output', '.', '--json'])).stdout);
  const key = (await server.jwks()).keys.find(({ kid }) => kid === keyId);
  server.write('key.pem', pem(createPublicKey({ key, format: 'jwk' }), 'spki'));
  const args = blockOf('reference/stock-clients.md', 'cosign verify-blob')
    .replaceAll('\\\n', '')
    .trim()
    .split(/\s+/)
    .slice(1);
  expect(await run(program, args, { cwd: server.folder })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Verified OK'),
  });
  appendFileSync(join(server.folder, 'revocation-bundle.json'), ' ');
  expect(await run(program, args, { cwd: server.folder })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('invalid signature'),
  });
});
