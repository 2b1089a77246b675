import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { onPath, run } from '../support/processes.ts';
import { inNamespace, refusalOf } from './permits.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

// Loopback belongs to its namespace, so the clients and MongoDB must be in there too: a second vitest runs them all.
test('the tests in isolated/ pass in a network namespace with only loopback', async ({ skip }) => {
  const isolated = inNamespace('--net', `${onPath('ip')} link set lo up`);
  const refusal = await refusalOf([...isolated, 'strace', '-o', '/dev/null', 'true'], {
    unshare: 'util-linux',
    ip: 'iproute2',
    strace: 'strace',
  });
  skip(Boolean(refusal), `It needs a network namespace and ptrace, and ${refusal}`);

  const [command, ...args] = [
    ...isolated,
    process.execPath,
    ...['node_modules/vitest/vitest.mjs', 'run', '--config', 'test/faults/isolated/vitest.config.ts'],
  ];
  const env = { ...process.env, AUTHORITY_TEST_MONGODB_URL: undefined };
  const { code, stdout, stderr } = await run(command, args, { cwd: ROOT, env });
  console.log(stdout);
  expect(code, stderr).toBe(0);
});
