import { expect, test } from 'vitest';
import { MemoryCounter } from '#platform/workers';
import { FixedWindows } from '../../src/rate-limit/fixed-windows.ts';
import { RateLimiter } from '../../src/rate-limit/rate-limiter.ts';

test('a right guess shows nothing once another process has used up the failures', async () => {
  const config = { security: { rateLimiting: { enabled: true, failures: { permitLimit: 2, window: 60 } } } };
  const windows = new FixedWindows(new MemoryCounter());
  const [here, there] = [new RateLimiter(config, windows), new RateLimiter(config, windows)];
  const guessWrong = () => there.guess({ key: 'caller' }, async () => false, Boolean);
  const guessRight = () => here.guess({ key: 'caller' }, async () => !(await guessWrong()), Boolean);
  expect(await guessRight()).toBe(true);
  await expect(guessRight()).rejects.toThrow('Too many requests');
});
