import { tally } from '../../support/authority.ts';
import { amounts } from './checker.ts';

const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;

/** The figures of a run, for the reader. No test rests on its times. */
export function summary(history) {
  const { calls, faults } = history;
  const lines = faults.map(({ name, broughtAt, startedAt, healedAt, endedAt }, index) => {
    const nextAt = faults[index + 1]?.broughtAt ?? Infinity;
    const met = calls.filter((call) => call.endedAt >= broughtAt && call.endedAt < nextAt);
    const slowest = met.reduce((most, call) => Math.max(most, call.endedAt - call.sentAt), 0);
    return `${name}: for ${seconds(healedAt - startedAt)}, all served again in ${seconds(endedAt - healedAt)}, slowest answer ${seconds(slowest)}, ${JSON.stringify(tally(met))}`;
  });
  return [
    `${calls.length} calls: ${JSON.stringify(tally(calls))}`,
    JSON.stringify(amounts(history)),
    ...lines,
  ].join('\n');
}
