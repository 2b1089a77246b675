import { createHash, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { makeKey, NOW, sign, token } from './makers.ts';

const OK = { expect: 'ok' };
const CODE = 'insufficient_user_authentication';

const refusal =
  (description) =>
  (parameters, scheme = 'Bearer') => ({
    expect: CODE,
    challenge: `${scheme} error="${CODE}", error_description="${description}", ${parameters}`,
  });
const weak = refusal('A stronger sign-in is required');
const stale = refusal('A more recent sign-in is required');
const ago = (seconds) => ({ auth_time: NOW - seconds });

const BOTH = { acr: ['mfa'], maxAge: 300 };
const ASKS_BOTH = 'acr_values="mfa", max_age="300"';

const rows = [
  ['the acr demanded', { acr: 'mfa' }, { acr: ['mfa'] }, OK],
  ['mfa where pwd is demanded', { acr: 'mfa' }, { acr: ['pwd'] }, OK],
  ['one acr of several', { acr: 'pwd' }, { acr: ['mfa', 'pwd'] }, OK],
  ['pwd where mfa is demanded', { acr: 'pwd' }, { acr: ['mfa'] }, weak('acr_values="mfa"')],
  ['mfa where another acr is demanded', { acr: 'mfa' }, { acr: ['urn:x'] }, weak('acr_values="urn:x"')],
  ['an unknown acr', { acr: 'other' }, { acr: ['mfa', 'pwd'] }, weak('acr_values="mfa pwd"')],
  ['an acr in another letter case', { acr: 'MFA' }, { acr: ['mfa'] }, weak('acr_values="mfa"')],
  ['an acr in a list', { acr: ['mfa'] }, { acr: ['mfa'] }, weak('acr_values="mfa"')],
  ['a machine, where an acr is demanded', { sa: true }, { acr: ['pwd'] }, weak('acr_values="pwd"')],

  ['a sign-in as old as the clock tolerance allows', ago(330), { maxAge: 300 }, OK],
  ['a sign-in that is a second too old', ago(331), { maxAge: 300 }, stale('max_age="300"')],
  ['a maximum age of 0, within the clock tolerance', ago(30), { maxAge: 0 }, OK],
  ['a maximum age of 0, past the clock tolerance', ago(31), { maxAge: 0 }, stale('max_age="0"')],
  ['a sign-in ahead, within the clock tolerance', ago(-30), { maxAge: 300 }, OK],
  ['a sign-in in the future', ago(-31), { maxAge: 300 }, stale('max_age="300"')],
  ['a sign-in time in quotes', { auth_time: `${NOW}` }, { maxAge: 300 }, stale('max_age="300"')],
  ...Object.entries({ nothing: undefined, null: null, true: true }).map(([name, value]) => [
    `${name} for the sign-in time, where any age would do`,
    { auth_time: value },
    { maxAge: NOW },
    stale(`max_age="${NOW}"`),
  ]),

  ['a strong and recent sign-in', { acr: 'mfa', ...ago(60) }, BOTH, OK],
  ['a strong but old sign-in', { acr: 'mfa', ...ago(400) }, BOTH, stale(ASKS_BOTH)],
  ['a recent but weak sign-in', { acr: 'pwd', ...ago(60) }, BOTH, weak(ASKS_BOTH)],
  ['a weak and old sign-in', { acr: 'pwd', ...ago(400) }, BOTH, weak(ASKS_BOTH)],
  ['a weak and old sign-in, where nothing is demanded', { acr: 'pwd', ...ago(1e6) }, {}, OK],
  [
    'a weak sign-in, and a scope that no step-up would bring',
    { acr: 'pwd' },
    { ...BOTH, scopes: ['admin'] },
    { expect: 'insufficient_scope' },
  ],
];

async function withProof() {
  const [{ alg, jwk, privateKey }, url] = [makeKey(), 'https://api.example.com/a'];
  const bound = await token({ acr: 'pwd', cnf: { jkt: await calculateJwkThumbprint(jwk) } });
  const ath = createHash('sha256').update(bound).digest('base64url');
  const claims = { jti: randomUUID(), htm: 'GET', htu: url, iat: NOW, ath };
  const proof = await sign(claims, { typ: 'dpop+jwt', alg, jwk }, privateKey);
  const presented = { token: bound, dpop: { proof, method: 'GET', url } };
  return {
    name: 'a weak sign-in with a proof, which the refusal does not use up',
    steps: [
      { ...presented, acr: ['mfa'], ...weak('acr_values="mfa"', 'DPoP') },
      { ...presented, acr: ['pwd'], ...OK },
    ],
  };
}

export const stepUpCases = await Promise.all([
  ...rows.map(async ([name, claims, demand, outcome]) => ({
    name,
    steps: [{ token: await token(claims), ...demand, ...outcome }],
  })),
  withProof(),
]);
