import type { Mark } from '../group-commit.js';
import { attempt, insertAbsent } from './attempt.js';
import type { Models } from './models.js';

export async function claimMarks(model: Models['marks'], marks: Mark[]): Promise<void> {
  const taken = new Set(
    await insertAbsent(
      model,
      marks.map(({ id, expiresAt }) => ({ _id: id, expiresAt })),
    ),
  );
  await Promise.all(
    marks.map(async (mark, index) => {
      // The mark in the way may have expired.
      const renew = (): PromiseLike<{ matchedCount: number }> =>
        model.updateOne({ _id: mark.id, expiresAt: { $lte: new Date() } }, { expiresAt: mark.expiresAt });
      mark.won = !taken.has(index) || (await attempt(renew)).matchedCount === 1;
    }),
  );
}
