import { expect, test } from 'vitest';
import { coalesce } from '#platform/jobs';

test('callers share runs, but none gets a run that began before it asked', async () => {
  const runs = [];
  const ask = coalesce(() => new Promise((resolve, reject) => runs.push({ resolve, reject })));
  const first = ask();
  await expect.poll(() => runs.length).toBe(1);
  const later = [ask(), ask()];
  runs[0].reject(new Error('first'));
  await expect(first).rejects.toThrow('first');
  await expect.poll(() => runs.length).toBe(2);
  runs[1].resolve('second');
  expect(await Promise.all(later)).toEqual(['second', 'second']);
});
