import { createHash, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { makeKey, NOW, time, token } from './makers.ts';

const approvers = (...ids) => ids.map((approver_id) => ({ approver_id, approved_at: time(-90) }));
const payload_sha256 = createHash('sha256').update('rm -r /srv/é').digest('hex');
const cnf = { jkt: await calculateJwkThumbprint(makeKey().jwk) };

async function step(expect, claims, demand, typ = 'poa+jwt') {
  const usual = {
    scope: undefined,
    act: 'pay',
    leg: { basis: 'contract' },
    apr: approvers('a', 'b'),
    jti: randomUUID(),
  };
  return {
    token: await token({ ...usual, ...claims }, { typ }),
    action: { action: 'pay', ...demand },
    expect,
  };
}

const limited = await step('ok', { con: { max_amount: 100 } }, { parameters: { amount: 100 } });
const above = {
  ...limited,
  action: { action: 'pay', parameters: { amount: 100.5 } },
  expect: 'constraint_violated',
};
const used = { ...limited, expect: 'token_already_used' };

const rows = [
  [
    'a refusal uses nothing up, and then it is accepted once',
    above,
    limited,
    used,
    { ...used, now: NOW + 560 },
  ],
  ['an access token in its place', await step('invalid_token_type', {}, {}, 'at+jwt')],
  ['in the place of an access token', { ...(await step('invalid_token_type')), action: undefined }],
  ['expired', await step('token_expired', { exp: NOW - 31 })],
  ['not yet valid', await step('token_not_yet_valid', { iat: NOW + 31 })],
  ['for another audience', await step('invalid_audience', { aud: 'other' })],
  [
    'its subject',
    await step('ok', {}, { subject: 'usr_1' }),
    await step('subject_mismatch', {}, { subject: 'usr_2' }),
  ],
  [
    'another action',
    await step('action_not_authorized', { act: 'Pay' }),
    await step('action_not_authorized', { act: '*' }),
  ],
  [
    'malformed',
    ...(await Promise.all(
      [{ leg: undefined }, { act: { sub: 'x' } }, { con: [] }, { con: null }, { apr: [{}] }].map((claims) =>
        step('token_malformed', claims),
      ),
    )),
  ],
  [
    'its payload',
    await step('ok', { payload_sha256 }, { payload: 'rm -r /srv/é' }),
    await step('payload_mismatch', { payload_sha256 }, { payload: 'rm -r /' }),
    await step('payload_mismatch', { payload_sha256 }),
    await step('payload_mismatch', {}, { payload: '' }),
  ],
  [
    'its approvers',
    await step('ok', {}, { approvals: 2 }),
    await step('insufficient_approvals', { apr: approvers('a', 'a') }, { approvals: 2 }),
    await step('insufficient_approvals', { apr: undefined }, { approvals: 1 }),
  ],
  [
    'its binding',
    await step('proof_required', { cnf }),
    { ...(await step('binding_required')), bound: true },
  ],
  [
    "the service's own policy",
    await step('ok', {}, { policy: true }),
    await step('policy_denied', {}, { policy: false }),
  ],
];

const constraints = [
  [
    { max_amount: 100 },
    [{ amount: -1 }],
    [{}, { amount: '5' }, { amount: true }, { amount: null }, { amount: [5] }],
  ],
  [
    { allowed_vendors: ['a', 1] },
    [{ vendor: 'a' }, { vendors: ['a', 1] }],
    [
      {},
      { vendor: 'A' },
      { vendor: true },
      { vendor: '1' },
      { vendors: ['a', 'b'] },
      { vendors: ['a'], vendor: 'b' },
      { vendors: [] },
    ],
  ],
  [{ allowed_currencies: ['EUR'] }, [{ currency: 'EUR' }], [{ currency: 'USD' }]],
  [
    { exclude_addresses: ['db1', 7, true] },
    [{ address: 'web1' }, { addresses: ['web1', 8] }],
    [
      {},
      { address: ' DB1 ' },
      { address: '7' },
      { address: 'True' },
      { addresses: ['web1', 7] },
      { address: null },
      { address: { name: 'db1' } },
      { addresses: [['db1']] },
    ],
  ],
  [
    { region: 'eu', dry: true, count: 1 },
    [{ region: 'eu', dry: true, count: 1, more: 'x' }],
    [
      { region: 'EU', dry: true, count: 1 },
      { region: 'eu', dry: 1, count: 1 },
      { region: 'eu', dry: true, count: true },
      { region: 'eu', dry: true },
    ],
  ],
];
for (const [con, met, broken] of constraints) {
  const steps = (expect, all) => Promise.all(all.map((parameters) => step(expect, { con }, { parameters })));
  rows.push([
    `the constraint ${Object.keys(con).join(', ')}`,
    ...(await steps('ok', met)),
    ...(await steps('constraint_violated', broken)),
  ]);
}
const foreign = [
  { min_amount: 1 },
  { max_amount: '1' },
  { max_amount: true },
  { allowed_amounts: 1 },
  { exclude_amounts: [[2]] },
  { amount: [1] },
  { amount: null },
];
rows.push([
  'constraints that are not understood',
  ...(await Promise.all(
    foreign.map((con) =>
      step('unsupported_constraint', { con }, { parameters: { amount: 1, min_amount: 1 } }),
    ),
  )),
]);

export const actionCases = rows.map(([name, ...steps]) => ({ name: `action token: ${name}`, steps }));
