import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HashingQueue, SecretBox } from '#platform/secrets';
import { fc } from '../../../../test/support/properties.ts';

test('a sealed secret opens only unchanged, in its own place and under its own key', () => {
  const [box, otherBox] = [new SecretBox(randomBytes(32)), new SecretBox(randomBytes(32))];
  fc.assert(
    fc.property(fc.uint8Array(), fc.nat(), (bytes, position) => {
      const sealed = box.seal(Buffer.from(bytes), 'here');
      expect(box.unseal(sealed, 'here')).toEqual(Buffer.from(bytes));
      expect(() => box.unseal(sealed, 'there')).toThrow();
      expect(() => otherBox.unseal(sealed, 'here')).toThrow();
      const changed = Buffer.from(sealed, 'base64url');
      changed[position % changed.length] ^= 1;
      expect(() => box.unseal(changed.toString('base64url'), 'here')).toThrow();
    }),
  );
});

test('a digest keeps its parts apart', () => {
  const box = new SecretBox(randomBytes(32));
  expect(box.digest('p', 'ab', 'c')).not.toBe(box.digest('p', 'a', 'bc'));
});

test('the hashing queue runs a few in order, refuses the overflow, and survives a failure', async () => {
  const queue = new HashingQueue({ concurrency: 2, queueLimit: 2 });
  const started = [];
  const jobs = [0, 1, 2, 3].map((index) =>
    queue.run(() => new Promise((resolve, reject) => started.push({ index, resolve, reject }))),
  );
  await expect(queue.run(async () => {})).rejects.toThrow('Too many sign-ins');
  expect(started.map(({ index }) => index)).toEqual([0, 1]);
  started[0].reject(new Error('broken'));
  await expect(jobs[0]).rejects.toThrow('broken');
  expect(started.map(({ index }) => index)).toEqual([0, 1, 2]);
  expect(queue.length).toBe(1);
});

test('the hashing queue turns away one who has waited too long, and goes on', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const queue = new HashingQueue({ concurrency: 1, queueLimit: 2 });
  const slow = Promise.withResolvers();
  const running = queue.run(() => slow.promise);
  const waiting = queue.run(async () => 'ran').catch((error) => error.message);
  await vi.advanceTimersByTimeAsync(3000);
  expect([await waiting, queue.length]).toEqual(['Too many sign-ins are waiting', 0]);
  slow.resolve();
  await running;
  expect(await queue.run(async () => 'ran')).toBe('ran');
});
