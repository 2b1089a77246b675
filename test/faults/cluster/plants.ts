import { contests, succeeded, successes, within } from './history.ts';

const last = (calls, kind) => successes(calls, kind).at(-1);
const revokedToken = (calls) =>
  successes(calls, 'revocation').find(({ target }) => target.startsWith('token:'));

const rewrite = (change) => (row) => ({ ...row, value: JSON.stringify(change(JSON.parse(row.value))) });
const remove = () => undefined;

/** Each picks one row of the real store, and says what becomes of it. */
export const STORE_PLANTS = [
  {
    finding: /^token not on record: \S+ has no record/,
    name: 'a deleted token',
    pick: (calls) => ['tokens', { _id: last(calls, 'credentials').tokenId }],
    change: remove,
  },
  {
    finding: /^token not on record: the refresh token/,
    name: 'a deleted refresh token',
    pick: (calls) => ['tokens', { secretHash: last(calls, 'refresh').refreshHash }],
    change: remove,
  },
  {
    finding: /^token not on record: .* no audit event/,
    name: 'a deleted audit event',
    pick: (calls) => ['audit', { event: { $regex: last(calls, 'proof').tokenId } }],
    change: remove,
  },
  {
    finding: /^revocation lost: .* no entry/,
    name: 'a deleted revocation',
    pick: (calls) => ['revocations', { _id: revokedToken(calls).target }],
    change: remove,
  },
  {
    finding: /^revocation lost: .* recorded as valid/,
    name: 'a revoked token made valid',
    pick: (calls) => ['tokens', { _id: revokedToken(calls).target.slice('token:'.length) }],
    change: (row) => ({ ...row, status: 'valid' }),
  },
  {
    finding: /^used twice: .* not recorded as spent/,
    name: 'a token spent on another successor',
    pick: (calls) => ['tokens', { secretHash: last(calls, 'refresh').once }],
    change: (row) => ({ ...row, successorId: 'another' }),
  },
  {
    finding: /^bundle went backwards: the store is behind/,
    name: 'an edition rolled back',
    pick: () => ['meta', { _id: 'bundle' }],
    change: rewrite((edition) => ({ ...edition, sequence: 1 })),
  },
  {
    finding: /^key lost: /,
    name: 'retired keys dropped',
    pick: () => ['keys', { _id: 'ring' }],
    change: rewrite((ring) => ({ ...ring, keys: ring.keys.filter(({ status }) => status !== 'retired') })),
  },
];

const bothWin = (kind) => (history) => {
  const [uses] = contests(history.calls, kind);
  Object.assign(
    uses.find(({ status }) => status === 400),
    uses.find(succeeded),
  );
};

const failAll = (calls) => calls.forEach((call) => (call.status = 503));

const drop = (unwanted) => (history) => {
  history.calls = history.calls.filter((call) => !unwanted(call));
};

/** Each changes a copy of the real history. */
export const HISTORY_PLANTS = [
  {
    finding: /^token not on record: invented/,
    name: 'a token that the store never saw',
    change: ({ calls }) => (last(calls, 'credentials').tokenId = 'invented'),
  },
  {
    finding: /^revocation lost: .* not in the later bundle/,
    name: 'a bundle without an earlier revocation',
    change({ calls }) {
      const [bundle, { target }] = [last(calls, 'export'), last(calls, 'revocation')];
      bundle.listed = bundle.listed.filter((each) => each !== target);
    },
  },
  {
    finding: /^revocation lost: .* still active/,
    name: 'a revoked token called active',
    change: ({ calls }) => (last(calls, 'introspection').active = true),
  },
  { finding: /^used twice: proof/, name: 'a proof taken twice', change: bothWin('proof') },
  { finding: /^used twice: refresh/, name: 'a refresh token taken twice', change: bothWin('refresh') },
  {
    finding: /^bundle went backwards: bundle \d+ came after/,
    name: 'an old bundle served again',
    change({ calls }) {
      const [{ sequence, digest }] = successes(calls, 'export');
      Object.assign(last(calls, 'export'), { sequence, digest });
    },
  },
  {
    finding: /^bundle went backwards: .* two texts/,
    name: 'two bundles of one number',
    change: ({ calls }) => calls.push({ ...last(calls, 'export'), digest: 'another' }),
  },
  {
    finding: /^bundle went backwards: .* another series/,
    name: 'a series begun anew',
    change: ({ calls }) => (last(calls, 'export').bundleId = 'another'),
  },
  {
    finding: /^key lost: the rotation/,
    name: 'a rotation that the store never saw',
    change: ({ calls }) => (last(calls, 'rotation').keyId = 'invented'),
  },
  {
    finding: /^request left hanging: /,
    name: 'a request with no answer',
    change: ({ calls }) => (calls.find(({ status }) => status === 503).status = 'hung'),
  },
  {
    finding: /^wrong answer: proof .*\(400\)/,
    name: 'a good proof refused by both',
    change({ calls }) {
      const [uses] = contests(calls, 'proof');
      for (const use of uses) Object.assign(use, { status: 400, error: 'invalid_dpop_proof' });
    },
  },
  ...[401, 500, 502].map((status) => ({
    finding: new RegExp(`^wrong answer: .*\\(${status}\\)`),
    name: `a ${status} before any fault`,
    change: ({ calls }) => (calls[0].status = status),
  })),
  {
    finding: /^no recovery: .* after /,
    name: 'a replica that stays out after a fault',
    change({ calls, faults, replicas }) {
      failAll(within(calls, faults.at(-1).healedAt).filter(({ replica }) => replica === replicas[0]));
    },
  },
  {
    finding: /^no recovery: .* during the primary killed/,
    name: 'no failover to the new primary',
    change({ calls, faults }) {
      const { startedAt, healedAt } = faults.find(({ name }) => name === 'the primary killed');
      failAll(within(calls, startedAt, healedAt));
    },
  },
  ...Object.entries({
    tokens: ({ tokenId }) => tokenId,
    revocations: ({ kind }) => kind === 'revocation',
    rotations: ({ kind }) => kind === 'rotation',
    editions: ({ kind }) => kind === 'export',
    contestedProofs: ({ kind, status }) => kind === 'proof' && status === 400,
    contestedRefreshes: ({ kind, status }) => kind === 'refresh' && status === 400,
  }).map(([amount, unwanted]) => ({
    finding: new RegExp(`^too little load: only 0 ${amount}`),
    name: `a load with no ${amount}`,
    change: drop(unwanted),
  })),
  {
    finding: /^too little load: the database frozen stopped no/,
    name: 'a fault that no client felt',
    change: drop(({ status }) => status === 503),
  },
  {
    finding: /^too little load: no fault/,
    name: 'a run with no fault',
    change: (history) => (history.faults = []),
  },
];
