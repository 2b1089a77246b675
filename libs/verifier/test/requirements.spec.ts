import { expect, onTestFinished, test } from 'vitest';
import { requireToken, Verifier } from '#verifier';
import { temporaryFolder } from '../../../test/support/processes.ts';
import { TokenGuard } from '../src/nest.ts';

test.each([
  ...['', [], 'pwd mfa', ['mfa', 'a"b'], 'a\\', 'mfa\n', 'é', null, 2, [['mfa']]].map((acr) => ['acr', acr]),
  ...[-1, 1.5, NaN, Infinity, 1e21, '300', null].map((maxAge) => ['maxAge', maxAge]),
])('%s may not be %o', async (name, value) => {
  const verifier = new Verifier({
    issuer: 'https://id.example.com',
    audience: 'api',
    mirror: temporaryFolder(),
    stateFile: false,
  });
  onTestFinished(() => verifier.close());
  const [requirements, message] = [{ [name]: value }, `${name} must be`];
  expect(() => requireToken(verifier, requirements)).toThrow(message);
  expect(() => new TokenGuard(verifier, requirements)).toThrow(message);
  await expect(verifier.verify('a.b.c', requirements)).rejects.toThrow(message);
});
