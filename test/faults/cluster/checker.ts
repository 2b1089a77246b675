import { contests, groupBy, KINDS, succeeded, successes, unserved, within } from './history.ts';

const LEAST = { tokens: 200, revocations: 20, rotations: 5, editions: 10, contests: 5 };

const REFUSALS = { proof: 'invalid_dpop_proof', refresh: 'invalid_grant' };

const named = ({ kind, status, sentAt }) => `${kind} at ${Math.round(sentAt)} ms (${status})`;
const issued = (calls) => calls.filter(({ tokenId }) => tokenId);

function* tokensOffRecord({ calls }, { tokens, events }) {
  const ids = new Set(tokens.map(({ tokenId }) => tokenId));
  const hashes = new Set(tokens.map(({ secretHash }) => secretHash));
  const audited = new Set(
    events.filter(({ event }) => event === 'token.issued').map(({ details }) => details.tokenId),
  );
  for (const { tokenId, refreshHash } of issued(calls)) {
    if (!ids.has(tokenId)) yield `${tokenId} has no record`;
    if (!audited.has(tokenId)) yield `${tokenId} has no audit event`;
    if (refreshHash && !hashes.has(refreshHash)) yield `the refresh token beside ${tokenId} has no record`;
  }
}

function* lostRevocations({ calls }, { tokens, revocations }) {
  const entries = new Set(revocations.map(({ category, revocationId }) => `${category}:${revocationId}`));
  const valid = new Set(
    tokens.filter(({ status }) => status === 'valid').map(({ tokenId }) => `token:${tokenId}`),
  );
  const acknowledged = successes(calls, 'revocation');
  for (const { target } of acknowledged) {
    if (!entries.has(target)) yield `${target} has no entry`;
    if (valid.has(target)) yield `${target} is recorded as valid`;
  }
  for (const { sentAt, sequence, listed } of successes(calls, 'export')) {
    const held = new Set(listed);
    for (const { target, endedAt } of acknowledged)
      if (endedAt < sentAt && !held.has(target)) yield `${target} is not in the later bundle ${sequence}`;
  }
  // The load asks only about tokens whose revocation was acknowledged.
  for (const { target, active } of successes(calls, 'introspection'))
    if (active) yield `${target} is still active`;
}

function* doubleUses({ calls }, { tokens }) {
  for (const uses of groupBy(calls.filter(succeeded), 'once'))
    if (uses.length > 1) yield `${uses.map(named).join(' and ')} took the same thing`;
  const byHash = new Map(tokens.map((token) => [token.secretHash, token]));
  for (const { once, refreshHash } of successes(calls, 'refresh')) {
    const [spent, successor] = [byHash.get(once), byHash.get(refreshHash)];
    if (spent && successor && (spent.status === 'valid' || spent.successorId !== successor.tokenId))
      yield `${spent.tokenId} is not recorded as spent on ${successor.tokenId}`;
  }
}

function* backwardBundles({ calls }, { edition }) {
  const exports = successes(calls, 'export');
  for (const { sentAt, sequence, bundleId } of exports) {
    const newer = exports.find((earlier) => earlier.endedAt < sentAt && earlier.sequence > sequence);
    if (newer) yield `bundle ${sequence} came after ${newer.sequence}`;
    if (bundleId !== edition.bundleId) yield `bundle ${sequence} is of another series`;
    if (sequence > edition.sequence) yield `the store is behind bundle ${sequence}`;
  }
  for (const [first, ...copies] of groupBy(exports, 'sequence'))
    if (copies.some(({ digest }) => digest !== first.digest)) yield `bundle ${first.sequence} has two texts`;
}

function* lostKeys({ calls }, { ring }) {
  const keys = new Map(ring.keys?.map((key) => [key.keyId, key]));
  for (const [{ keyId }] of groupBy(issued(calls), 'keyId'))
    if (!keys.has(keyId)) yield `${keyId} signed a token and is not in the ring`;
  // A retired key that has signed nothing may leave at once.
  const gone = new Set(ring.gone?.map(({ keyId }) => keyId));
  for (const { keyId } of successes(calls, 'rotation'))
    if (!keys.get(keyId)?.activatedAt && !gone.has(keyId))
      yield `the rotation to ${keyId} is not in the ring`;
}

function hangingCalls({ calls }) {
  return calls.filter(({ status }) => status === 'hung').map(named);
}

/** An outage is a 503: never a 500, and never a refusal of something good. Only a killed replica gives a 502. */
function wrongAnswers({ calls, faults }) {
  const metKill = ({ sentAt, endedAt, tried }) =>
    faults.some(
      (fault) => tried.includes(fault.down) && endedAt >= fault.broughtAt && sentAt <= fault.endedAt,
    );
  // A use that failed with an outage may have spent the thing all the same.
  const spent = new Set(calls.filter(({ once, status }) => once && status !== 400).map(({ once }) => once));
  const isRight = (call) =>
    succeeded(call) ||
    [503, 'hung'].includes(call.status) ||
    (call.status === 502 && metKill(call)) ||
    (call.status === 400 && spent.has(call.once) && call.error === REFUSALS[call.kind]);
  return calls.filter((call) => !isRight(call)).map(named);
}

/** Nothing restarts a replica but the fault that killed it, so an answer shows that it came back by itself. */
function* failedRecoveries({ calls, faults, replicas }) {
  for (const { name, serves, down, startedAt, healedAt, endedAt } of faults) {
    const up = replicas.filter((replica) => replica !== down);
    for (const gap of unserved(within(calls, startedAt, healedAt), serves, up))
      yield `no ${gap} during ${name}`;
    for (const gap of unserved(within(calls, healedAt, endedAt), KINDS, replicas))
      yield `no ${gap} after ${name}`;
  }
}

/** How much each check had to look at. */
export function amounts({ calls }) {
  return {
    tokens: issued(calls).length,
    revocations: successes(calls, 'revocation').length,
    rotations: successes(calls, 'rotation').length,
    editions: groupBy(successes(calls, 'export'), 'sequence').length,
    contestedProofs: contests(calls, 'proof').length,
    contestedRefreshes: contests(calls, 'refresh').length,
  };
}

export function shortfalls(history) {
  return Object.entries(amounts(history))
    .filter(([name, amount]) => amount < (LEAST[name] ?? LEAST.contests))
    .map(([name, amount]) => `only ${amount} ${name}`);
}

function* idleness(history) {
  const { calls, faults } = history;
  yield* shortfalls(history);
  if (faults.length === 0) yield 'no fault was brought';
  for (const { name, refuses, down, startedAt, healedAt } of faults) {
    const during = within(calls, startedAt, healedAt);
    for (const kind of refuses)
      if (!during.some((call) => call.kind === kind && call.status === 503))
        yield `${name} stopped no ${kind}`;
    if (down && !during.some(({ tried }) => tried.includes(down))) yield `no call met ${name}`;
  }
  const lastRevocation = successes(calls, 'revocation').at(-1)?.endedAt ?? 0;
  if (successes(within(calls, lastRevocation), 'export').length === 0)
    yield 'no bundle after the last revocation';
}

const CHECKS = {
  'token not on record': tokensOffRecord,
  'revocation lost': lostRevocations,
  'used twice': doubleUses,
  'bundle went backwards': backwardBundles,
  'key lost': lostKeys,
  'request left hanging': hangingCalls,
  'wrong answer': wrongAnswers,
  'no recovery': failedRecoveries,
  'too little load': idleness,
};

/** Every broken promise, as `check: detail`. A pure function of the clients' history and the store's rows. */
export function check(history, rows) {
  return Object.entries(CHECKS).flatMap(([name, find]) =>
    [...find(history, rows)].map((detail) => `${name}: ${detail}`),
  );
}
