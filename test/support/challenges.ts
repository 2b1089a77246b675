import { expect } from 'vitest';

export const tiers = [
  { action: 'report.*', risk: 'low' },
  { action: 'pay.*', risk: 'medium' },
  { action: '*.large', risk: 'high' },
];
export const basisOf = (id) => ({ basis: 'contract', accountable_party: { type: 'human', id } });
export const wish = (action, fields) => ({
  action,
  audience: 'api',
  legal_basis: basisOf('someone'),
  ...fields,
});

export async function newAgent(server, fields) {
  const client = await server.createClient({ audiences: ['authority', 'api'], ...fields });
  return { ...client, call: server.as(await server.accessToken(client, { audience: 'authority' })) };
}

export async function ask({ call }, action, fields) {
  const { status, body } = await call('POST', '/challenges', wish(action, fields));
  expect(status, body.detail).toBe(201);
  const step =
    (name) =>
    (who, content = {}) =>
      who.call('POST', `/challenges/${body.challenge_id}/${name}`, content);
  return {
    ...body,
    approve: step('approve'),
    deny: step('deny'),
    fetch: (who = { call }) => step('token')(who),
  };
}
