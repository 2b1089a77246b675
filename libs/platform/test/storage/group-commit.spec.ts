import { expect, test } from 'vitest';
import { GroupCommit } from '../../src/storage/group-commit.ts';

test('gives concurrent writes one commit, and those that come during it the next', async () => {
  const batches = [];
  let late;
  const commits = new GroupCommit(async (batch) => {
    batches.push(batch);
    late ??= [commits.add({ tokens: [3] }), commits.add({ tokens: [4] })];
  });
  await Promise.all([
    commits.add({ tokens: [1] }),
    commits.add({ events: ['e'] }),
    commits.add({ tokens: [2] }),
  ]);
  await Promise.all(late);
  expect(batches).toEqual([
    { tokens: [1, 2], events: ['e'], marks: [], changes: [] },
    { tokens: [3, 4], events: [], marks: [], changes: [] },
  ]);
});

test('fails every writer of a failed commit, and no later one', async () => {
  const commits = new GroupCommit(async ({ tokens }) => {
    if (tokens.includes('bad')) throw new Error('disk full');
  });
  const results = await Promise.allSettled([
    commits.add({ tokens: ['good'] }),
    commits.add({ tokens: ['bad'] }),
  ]);
  expect(results.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  await expect(commits.add({ tokens: ['good'] })).resolves.toBeUndefined();
});
