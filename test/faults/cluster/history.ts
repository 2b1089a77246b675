/*
 * A history is plain data: `{ replicas, calls, faults }`, with times from one monotonic clock.
 * - A call has `kind`, `sentAt`, `endedAt`, `status`, the replicas that nginx `tried`, the `replica` that it tried
 *   last, and what was asked and answered. `once` names a thing that may be used once.
 * - A fault has a `name`. It came between `broughtAt` and `startedAt`, lasted until `healedAt`, and was watched until
 *   `endedAt`, which is before the next fault. `serves` lists the kinds of call that must work while it lasts,
 *   `refuses` those that it must be seen to stop, and `down` is the replica that it killed.
 */

export const KINDS = [
  'credentials',
  'proof',
  'sign-in',
  'refresh',
  'revocation',
  'introspection',
  'rotation',
  'export',
];

export const succeeded = ({ status }) => status === 200 || status === 201;

export const successes = (calls, kind) => calls.filter((call) => call.kind === kind && succeeded(call));

export function within(calls, from, to = Infinity) {
  return calls.filter(({ sentAt, endedAt }) => sentAt >= from && endedAt <= to);
}

/** Each kind of call that a replica has not served among these. */
export function unserved(calls, kinds, replicas) {
  return kinds.flatMap((kind) =>
    replicas
      .filter((replica) => !successes(calls, kind).some((call) => call.replica === replica))
      .map((replica) => `${kind} on ${replica}`),
  );
}

export function groupBy(calls, field) {
  const groups = new Map();
  for (const call of calls.filter((each) => each[field] !== undefined))
    groups.set(call[field], [...(groups.get(call[field]) ?? []), call]);
  return [...groups.values()];
}

/** The single-use things that were sent to both replicas at once, and that one took and the other refused. */
export function contests(calls, kind) {
  const raced = (a, b) => a.replica !== b.replica && a.sentAt < b.endedAt && b.sentAt < a.endedAt;
  return groupBy(
    calls.filter((call) => call.kind === kind),
    'once',
  ).filter((group) =>
    group.filter(succeeded).some((won) => group.some((lost) => lost.status === 400 && raced(won, lost))),
  );
}
