// Today's build goes on from a store in which a release left one record of every kind.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { createLocalJWKSet, decodeJwt, importJWK, jwtVerify, SignJWT } from 'jose';
import { TOTP } from 'otpauth';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Verifier } from '#verifier';
import contents from '../../fixtures/store-1/full.json' with { type: 'json' };
import { Authority, cli, PASSWORD } from '../../support/authority.ts';
import { kidOf, verdict } from '../../support/keys.ts';
import { formListener } from '../../support/listener.ts';
import { loadMongo } from '../../support/mongo-dump.ts';
import { temporaryFolder } from '../../support/processes.ts';
import { newStore, onBothStores, rowsOf, withDatabase } from '../../support/stores.ts';
import { CALLBACK, Visitor } from '../../support/visitor.ts';

const fixture = (name) => fileURLToPath(new URL(`../../fixtures/store-1/full.${name}.gz`, import.meta.url));
const unpacked = (name) => gunzipSync(readFileSync(fixture(name)));
const exported = JSON.parse(unpacked('exports'));
const linesOf = (text) => text.trim().split('\n');
const statuses = (answers) => answers.map(({ status }) => status);

/** The records that share a table, by the start of their ids. */
const SHARED_TABLES = {
  meta: ['data-key', 'audit-ledger', 'bundle', 'revocations-changed', 'sample-client', 'first-administrator'],
  flows: ['flow/', 'pushed/', 'user-code/', 'decision/', 'poll/', 'logout/'],
  api_keys: ['key/', 'digest/'],
  plugin_state: [
    ...['accounts', 'failures', 'code-failures', 'authenticators', 'enrolling'].map(
      (name) => `standard/${name}/`,
    ),
    'partner/users/',
  ],
};

/** Puts the release's data in place with none of today's code. */
async function lay(driver, store) {
  if (driver === 'sqlite') writeFileSync(store.slice('sqlite:'.length), unpacked('sqlite'));
  else await loadMongo(store, unpacked('mongodb').toString());
}

function expectEveryKind(rowsByTable) {
  const { tables, tokenTypes, revocationCategories } = contents.kinds;
  const valuesOf = (table, field) => new Set(rowsByTable[table].map((row) => row[field]));
  const filled = Object.keys(rowsByTable).filter((name) => rowsByTable[name].length > 0);
  expect(filled.sort()).toEqual(tables.toSorted());
  expect(valuesOf('tokens', 'type')).toEqual(new Set(tokenTypes));
  expect(valuesOf('revocations', 'category')).toEqual(new Set(revocationCategories));
  for (const [table, starts] of Object.entries(SHARED_TABLES)) {
    const startOf = (id) => starts.find((start) => id.startsWith(start)) ?? id;
    expect(new Set(rowsByTable[table].map((row) => startOf(row.id ?? row._id)))).toEqual(new Set(starts));
  }
}

onBothStores('the full store of version 1', (driver) => {
  test('has every kind of record that the release had', async () => {
    const store = newStore(driver);
    await lay(driver, store);
    const found = await withDatabase(store, {
      sqlite: (database) => database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").all(),
      mongodb: (database) => database.listCollections({ name: { $ne: 'authority_schema' } }).toArray(),
    });
    const rows = {};
    for (const { name } of found) rows[name.replace('authority_', '')] = await rowsOf(store, name);
    expectEveryKind(rows);
  });
});

test('the full backup of version 1 has every kind of record that the release had', () => {
  const rowsByTable = {};
  for (const { table, rows } of linesOf(unpacked('backup').toString()).map((line) => JSON.parse(line)))
    if (table) (rowsByTable[table] ??= []).push(...rows);
  expectEveryKind(rowsByTable);
});

describe('what the release exported', () => {
  const [kept, folder] = [contents.sqlite, temporaryFolder()];
  beforeAll(() => {
    mkdirSync(join(folder, 'mirror'));
    for (const [name, text] of Object.entries(exported)) writeFileSync(join(folder, name), text);
  });
  const codeOf = async (...args) => (await cli(args, { cwd: folder })).code;

  test('its audit trail checks out, and not once it is changed @slow', async () => {
    writeFileSync(join(folder, 'changed'), exported.trail.replace('"failure"', '"success"'));
    const check = (input) =>
      codeOf('audit', 'verify', '--input', input, '--key', 'trail.jwks.json', '--strict');
    expect([await check('trail'), await check('changed')]).toEqual([0, 1]);
  });

  test('its bundle checks out, and a verifier judges its tokens by it', async () => {
    const bundle = 'mirror/revocation-bundle.json';
    expect(await codeOf('revoke', 'verify', '--bundle', bundle, '--key', 'mirror/jwks.json')).toBe(0);
    const verifier = new Verifier({
      issuer: kept.settings.issuer,
      audience: 'api',
      mirror: join(folder, 'mirror'),
      stateFile: false,
      now: () => Date.parse(kept.recordedAt),
    });
    onTestFinished(() => verifier.close());
    const { token, family, gone, back, closed } = kept.revocations;
    const verdicts = (tokens) => Promise.all(tokens.map((each) => verdict(verifier.verify(each))));
    expect(await verdicts([kept.tokens.access, kept.keys.ofRetired])).toEqual(['ok', 'ok']);
    expect(await verdicts([token, family.access, gone.token, back.token, closed.token])).toEqual([
      'token_revoked',
      'token_revoked',
      'subject_revoked',
      'subject_revoked',
      'client_revoked',
    ]);
    const demand = { action: 'report.daily', parameters: { amount: 100 } };
    expect(await verdict(verifier.verifyAction(kept.approvals.poa, demand))).toBe('ok');
  });
});

function goOn(driver, isRestored) {
  const kept = contents[isRestored ? 'sqlite' : driver];
  const { client, app, user, settings } = kept;
  let server, shift, firstBundle, firstActivity;

  const now = () => Date.now() + shift;
  /** The data stays as the release left it. It is the server's clock that goes back to that time. */
  function setClock(time) {
    shift = time - Date.now();
    server.shiftClock(shift);
  }

  function browser({ cookies, verifier, forms }) {
    return Object.assign(new Visitor(server), { cookies: new Map(cookies), verifier, page: { text: forms } });
  }

  async function redeem({ result }, code_verifier) {
    const fields = { code: result?.code, redirect_uri: CALLBACK, code_verifier };
    const { body, text } = await server.token(app, { grant_type: 'authorization_code', ...fields });
    expect(body.id_token, text).toBeDefined();
    return decodeJwt(body.id_token);
  }

  const areActive = (tokens) => Promise.all(tokens.map((token) => server.isActive(client, token)));

  beforeAll(async () => {
    server = await Authority.configure(driver, settings);
    if (!isRestored) await lay(driver, server.store);
    setClock(Date.parse(kept.recordedAt));
    if (isRestored) {
      server.write('authority.yaml', JSON.stringify(server.settings));
      const { code, stderr } = await server.cli(['restore', '--input', fixture('backup')], {
        env: server.env,
      });
      expect(code, stderr).toBe(0);
    }
    await server.start();
    firstBundle = await server.bundle();
    firstActivity = (await server.admin('GET', '/activity')).body;
  });
  afterAll(() => server?.stop('SIGKILL'));

  // This comes first because a pushed request lives for only a minute.
  test('a pushed request is taken once', async () => {
    const { request_uri, verifier } = kept.pushed;
    const path = `/authorize?${new URLSearchParams({ client_id: app.clientId, request_uri })}`;
    const visitor = browser(kept.browsers.signedIn);
    const page = await visitor.open(path);
    expect(page.result?.state, page.text).toBe('pushed');
    expect((await redeem(page, verifier)).sub).toBe(user.subjectId);
    expect((await visitor.open(path)).status).toBe(400);
  });

  // This comes next because each retry waits longer than the last.
  test('a notice of a logout that was still due is delivered @slow', async () => {
    const { url, forms } = await formListener(200);
    await server.admin('PATCH', `/clients/${kept.logout.clientId}`, { backchannelLogoutUri: url });
    await expect.poll(() => forms.length, { timeout: 55_000 }).toBe(1);
    expect(decodeJwt(forms[0].logout_token)).toMatchObject({
      sub: user.subjectId,
      sid: kept.logout.sessionId,
    });
  });

  test('the session needs no sign-in, and the consent covers what it did and no more', async () => {
    const visitor = browser(kept.browsers.signedIn);
    const page = await visitor.authorize(app, { scope: 'openid offline_access a' });
    expect(await redeem(page, visitor.verifier)).toMatchObject({
      sub: user.subjectId,
      sid: kept.browsers.sessionId,
    });
    expect((await visitor.authorize(app, { scope: 'openid email' })).title).toMatch(/^Allow/);
  });

  test('a sign-in page that was open can be sent', async () => {
    const visitor = browser(kept.browsers.waiting);
    expect((await redeem(await visitor.signIn(user), visitor.verifier)).sub).toBe(user.subjectId);
  });

  test('a code is redeemed once, and one that was spent takes its tokens along', async () => {
    const { code, redeemed, ofRedeemed } = kept.browsers;
    expect(statuses([await server.token(app, code), await server.token(app, code)])).toEqual([200, 400]);
    expect([
      await server.isActive(app, ofRedeemed),
      (await server.token(app, redeemed)).body.error,
      await server.isActive(app, ofRedeemed),
    ]).toEqual([true, 'invalid_grant', false]);
  });

  test("a user's tokens have an acr at introspection, though they were issued without one", async () => {
    const { access, refresh } = kept.tokens;
    expect(decodeJwt(access)).not.toHaveProperty('acr');
    for (const token of [access, refresh])
      expect((await server.form('/introspect', client, { token })).body).toMatchObject({ acr: 'pwd' });
  });

  test('a refresh token is rotated, and one that was spent ends its family', async () => {
    const { refresh, spent, successor } = kept.tokens;
    const { body } = await server.refresh(client, refresh);
    expect(decodeJwt(body.access_token)).toMatchObject({ sub: user.subjectId, amr: ['pwd'] });
    expect(body.scope.split(' ').sort()).toEqual(['a', 'offline_access', 'openid']);
    expect((await server.refresh(client, body.refresh_token)).status).toBe(200);
    expect([
      await server.isActive(client, successor),
      (await server.refresh(client, spent)).body.error,
      await server.isActive(client, successor),
    ]).toEqual([true, 'invalid_grant', false]);
  });

  test('a device that was allowed gets its tokens, and one that waits can be allowed', async () => {
    const { client: device, allowed, waiting } = kept.devices;
    const subjectOf = async ({ poll }) => {
      const { body } = await server.token(device, poll);
      return body.error ?? decodeJwt(body.access_token).sub;
    };
    expect([await subjectOf(allowed), await subjectOf(allowed)]).toEqual([user.subjectId, 'invalid_grant']);
    const visitor = browser(kept.browsers.signedIn);
    await visitor.open(`/device?user_code=${waiting.user_code}`);
    await visitor.allow();
    expect(await subjectOf(waiting)).toBe(user.subjectId);
  });

  test('users and clients are as they were, with each of their secrets', async () => {
    expect((await server.admin('GET', `/users/${user.subjectId}`)).body).toMatchObject({
      ...user,
      email: 'kept@example.com',
      attributes: { floor: '3' },
    });
    expect(statuses(await Promise.all(kept.secrets.map((each) => server.token(each))))).toEqual([
      200, 200, 200,
    ]);
    const { body } = await server.refresh(app, kept.federated.refresh);
    expect(decodeJwt(body.access_token).sub).toBe(kept.federated.subjectId);
  });

  test('a lockout holds until it is lifted', async () => {
    const { locked } = kept.secondFactors;
    expect((await server.signIn(client, locked)).status).toBe(400);
    await server.admin('PATCH', `/users/${locked.subjectId}`, { unlock: true });
    expect((await server.signIn(client, locked)).status).toBe(200);
  });

  test('a second factor is still asked for, with its authenticator and its unspent recovery codes', async () => {
    const { user: careful, secret, spent, recovery, halfWay } = kept.secondFactors;
    const grant = (otp) => server.signIn(client, careful, otp && { otp });
    expect(statuses([await grant(), await grant(spent), await grant(recovery)])).toEqual([400, 400, 200]);
    // The present step may be the one that the enrolment used up.
    const code = new TOTP({ secret }).generate({ timestamp: now() + 30_000 });
    expect((await browser(halfWay).submit({ code })).title).toBe('Your account');
  });

  test('an enrolment that was begun can be finished', async () => {
    const { enrolling } = kept.secondFactors;
    const code = new TOTP({ secret: enrolling.secret }).generate({ timestamp: now() });
    expect((await browser(enrolling).submit({ code })).text.match(/<code>\w{5}-\w{5}</g)).toHaveLength(10);
  });

  test('a token stays bound to its key, and a proof or an assertion that was used stays used', async () => {
    const { key, client: holder, proof, refresh, signer, assertion } = kept.senders;
    const { d, ...jwk } = key;
    const sign = async (claims, header) =>
      new SignJWT({ jti: randomUUID(), iat: Math.floor(now() / 1000), ...claims })
        .setProtectedHeader({ alg: 'ES256', ...header })
        .sign(await importJWK(key, 'ES256'));
    const refreshWith = (dpop) => server.refresh(holder, refresh, {}, { headers: dpop && { dpop } });
    const fresh = await sign({ htm: 'POST', htu: `${settings.issuer}/token` }, { typ: 'dpop+jwt', jwk });
    expect((await refreshWith()).status).toBe(400);
    expect(await server.reasonOf(await refreshWith(proof))).toContain('used before');
    expect((await refreshWith(fresh)).body.token_type).toBe('DPoP');

    expect(await server.reasonOf(await server.token(signer, assertion))).toContain('used before');
    const client_assertion = await sign({ ...decodeJwt(assertion.client_assertion), jti: randomUUID() });
    expect((await server.token(signer, { ...assertion, client_assertion })).status).toBe(200);
  });

  test("a client's invite has the one use that was left", async () => {
    const register = () => server.as(kept.invites.client)('POST', '/register', {});
    const { client_id: clientId, client_secret: clientSecret } = (await register()).body;
    expect((await server.token({ clientId, clientSecret })).body.scope).toBe('a');
    expect((await register()).status).toBe(401);
  });

  test("a person's invite makes its user, once", async () => {
    const [visitor, path] = [new Visitor(server), `/invite?token=${kept.invites.user}`];
    await visitor.open(path);
    await visitor.submit({ password: PASSWORD, again: PASSWORD });
    const { body } = await server.signIn(client, { username: 'invited' });
    expect(decodeJwt(body.access_token).roles).toEqual(['viewer']);
    expect((await visitor.open(path)).text).toContain('has been used');
  });

  const step = (credential, id, name) => server.as(credential)('POST', `/challenges/${id}/${name}`, {});

  test.for([
    ['a personal API key', 'byKey', 'ann', 'pay.one'],
    ['an access token', 'byToken', 'ben', 'pay.two'],
  ])('a challenge that was half approved with %s is finished', async ([, challenge, name, action]) => {
    const { agent, cleo, [challenge]: id, [name]: first } = kept.approvals;
    expect(
      statuses([
        await step(agent.token, id, 'token'),
        await step(first.apiKey ?? first.token, id, 'approve'),
      ]),
    ).toEqual([409, 409]);
    expect((await step(cleo.token, id, 'approve')).body).toMatchObject({ status: 'approved', approvals: 2 });
    const { body, text } = await step(agent.token, id, 'token');
    expect(body.poa, text).toBeDefined();
    expect(decodeJwt(body.poa)).toMatchObject({
      sub: agent.clientId,
      act: action,
      con: { max_amount: 100 },
      apr: [{ approver_id: first.subjectId }, { approver_id: cleo.subjectId }],
    });
    expect((await step(agent.token, id, 'token')).status).toBe(409);
  });

  test('a challenge that was denied or fetched stays so', async () => {
    const { agent, denied, fetched, poa } = kept.approvals;
    expect((await server.admin('GET', `/challenges/${denied}`)).body.status).toBe('denied');
    expect((await step(agent.token, fetched, 'token')).status).toBe(409);
    expect((await server.admin('GET', `/tokens/${decodeJwt(poa).jti}`)).body).toMatchObject({
      type: 'action_token',
      status: 'valid',
    });
  });

  test('API keys open what they did, and the vault has its secrets', async () => {
    const { live, revoked, beforeRotation, afterRotation, confined } = kept.apiKeys;
    const read = async (key, name) => {
      const { status, body } = await server.as(key)('GET', `/credentials/${name}`);
      return body.secret ?? status;
    };
    expect(
      await Promise.all([live, beforeRotation, afterRotation, revoked].map((key) => read(key, 'bmc'))),
    ).toEqual(['kept', 'kept', 'kept', 401]);
    expect([await read(confined, 'switch'), await read(confined, 'bmc')]).toEqual(['northern', 403]);
    expect((await server.as(live)('GET', '/users')).status).toBe(403);
  });

  test('a role gives its scope and permission to its members, and a rule takes the scope away', async () => {
    const { member, barred } = kept.policy;
    const scopeOf = async (who) => {
      const { body } = await server.signIn(client, who, { scope: 'b' });
      return body.scope ?? body.error;
    };
    expect([await scopeOf(member), await scopeOf(barred), await scopeOf(user)]).toEqual([
      'b',
      'invalid_scope',
      'invalid_scope',
    ]);
    const call = server.as((await server.signIn(kept.approvals.desk, member)).body.access_token);
    expect(statuses([await call('GET', '/clients'), await call('GET', '/users')])).toEqual([200, 403]);
  });

  test('revocations of each category hold, and so does a reinstatement', async () => {
    const { token, family, gone, back, closed } = kept.revocations;
    expect(await areActive([kept.tokens.access, kept.keys.ofRetired])).toEqual([true, true]);
    expect(
      await areActive([token, family.access, gone.token, back.token, closed.token, kept.keys.ofRevoked]),
    ).toEqual(Array(6).fill(false));
    expect(
      statuses([
        await server.refresh(client, family.refresh),
        await server.signIn(client, gone),
        await server.token(closed),
        await server.signIn(client, back),
      ]),
    ).toEqual([400, 400, 401, 200]);
  });

  test('the same key signs, the retired one is published and the revoked one is not', async () => {
    const { activeKeyId, ofRetired, ofRevoked } = kept.keys;
    const [token, jwks] = [await server.accessToken(client), await server.jwks()];
    expect(kidOf(token)).toBe(activeKeyId);
    const check = (each) =>
      verdict(jwtVerify(each, createLocalJWKSet(jwks), { currentDate: new Date(now()) }));
    expect(await Promise.all([token, ofRetired, ofRevoked].map(check))).toEqual([
      'ok',
      'ok',
      'ERR_JWKS_NO_MATCHING_KEY',
    ]);
  });

  test(`the bundle has its entries, and its sequence ${isRestored ? 'begins anew' : 'goes on'}`, async () => {
    const { bundleId, sequence, revocations } = kept.bundle;
    expect(firstBundle.revocations).toMatchObject(revocations);
    expect([firstBundle.bundleId === bundleId, firstBundle.sequence]).toEqual(
      isRestored ? [false, 1] : [true, sequence],
    );
    await server.revoke('subject', 'somebody');
    const next = await server.bundle();
    expect(next.bundleId).toBe(firstBundle.bundleId);
    expect(next.sequence).toBeGreaterThan(firstBundle.sequence);
  });

  test('revoking a token reaches one that was exchanged for it', async () => {
    const { source, derived } = kept.tokens;
    expect(await areActive([derived])).toEqual([true]);
    await server.revoke('token', decodeJwt(source).jti);
    expect(await areActive([derived])).toEqual([false]);
    await expect
      .poll(async () => (await server.bundle()).revocations.map(({ revocationId }) => revocationId))
      .toContain(decodeJwt(derived).jti);
  });

  test("the audit trail checks out, with the release's events and today's", async () => {
    const token = await server.accessToken(client);
    const run = (...args) => server.cli(['audit', ...args], { env: server.env });
    await run('export', '--output', 'trail');
    const { code, stderr } = await run('verify', '--input', 'trail', '--key', 'trail.jwks.json', '--strict');
    expect(code, stderr).toBe(0);
    const trail = readFileSync(join(server.folder, 'trail'), 'utf8');
    for (const each of [kept.keys.ofRevoked, kept.approvals.poa, token])
      expect(trail).toContain(decodeJwt(each).jti);
  });

  test('the counts of token requests are kept', () => {
    const total = (field) => firstActivity.steps.reduce((sum, each) => sum + each[field], 0);
    expect({ issued: total('issued'), refused: total('refused') }).toEqual(kept.activity);
  });

  // This comes last because it moves the clock.
  test('two hours later a code has expired, and the session has not', async () => {
    setClock(now() + 2 * 3_600_000);
    await server.restart();
    expect((await server.token(app, kept.browsers.lateCode)).body.error).toBe('invalid_grant');
    expect((await browser(kept.browsers.signedIn).open('/account')).title).toBe('Your account');
  });
}

onBothStores('going on from the full store of version 1', (driver) => goOn(driver, false));
onBothStores('going on from the full backup of version 1', (driver) => goOn(driver, true));
