import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { breaksOf, PARTS } from '../../support/surface/compare.ts';
import { bareSchema, operationsOf, readSurface } from '../../support/surface/read.ts';

const FIXTURES = new URL('../../fixtures/', import.meta.url);
const snapshot = (folder, part) =>
  JSON.parse(readFileSync(new URL(`${folder}/${part}.json`, FIXTURES), 'utf8'));

test("today's API, settings, commands, discovery and exports only add to those of each release @slow", async () => {
  const today = await readSurface(fileURLToPath(new URL('../../..', import.meta.url)));
  const releases = readdirSync(FIXTURES).filter((name) => name.startsWith('surface-'));
  expect(releases).toContain('surface-0.1.0');
  for (const release of releases)
    for (const part of PARTS)
      expect.soft(breaksOf(part, snapshot(release, part), today[part]), `${release}, ${part}`).toEqual([]);
}, 120_000);

const JSON_TYPE = 'application/json';
const newKey = (api) => api['POST /internal/api-keys'];
const sent = (api) => newKey(api).body.content[JSON_TYPE];
const answered = (api) => newKey(api).answers[201][JSON_TYPE];
const query = (api) => api['GET /internal/tokens'].parameters;
const listed = (api) => api['GET /internal/tokens'].answers[200][JSON_TYPE].properties.items.items.properties;
const invites = (api) => api['POST /internal/invites'].body.content[JSON_TYPE].oneOf;
const listener = (settings) => settings.server.properties.server.properties;
const flags = (cli) => cli['authority revoke add'].options;
const openid = (discovery) => discovery['openid-configuration by default'];
const verifier = (exports) => exports['authority/verifier'];
const sdk = (exports) => exports['authority/plugin-sdk'];

/** By part: what the comparer must say, and the change to the release's snapshot that must make it say so. */
const BREAKS = {
  openapi: [
    ['POST /internal/api-keys: removed', (api) => delete api['POST /internal/api-keys']],
    ['(permission): changed', (api) => (newKey(api).permission = 'admin')],
    ['(operationId): changed', (api) => (newKey(api).operationId = 'other')],
    ['(byTenant): changed', (api) => delete newKey(api).byTenant],
    ['(tags): lost', (api) => (newKey(api).tags = ['Other'])],
    ['security: lost', (api) => api.common.security.pop()],
    ['bootstrapKey > name: changed', (api) => (api.common.schemes.bootstrapKey.name = 'x-key')],
    ['traceId: removed', (api) => delete api.common.refusal['application/problem+json'].properties.traceId],
    ['tenants: now required', (api) => sent(api).required.push('tenants')],
    ['reason: now required', (api) => sent(api).required.push('reason')],
    ['personal: removed', (api) => delete sent(api).properties.personal],
    ['personal (type): changed', (api) => (sent(api).properties.personal.type = 'string')],
    ['personal (default): changed', (api) => (sent(api).properties.personal.default = true)],
    ['lost "admin"', (api) => sent(api).properties.permissions.items.enum.shift()],
    ['name (enum): changed', (api) => (sent(api).properties.name.enum = ['a'])],
    ['name (maxLength): changed', (api) => (sent(api).properties.name.maxLength = 255)],
    ['name (minLength): changed', (api) => (sent(api).properties.name.minLength = 2)],
    ['name (pattern): changed', (api) => (sent(api).properties.name.pattern = '^a')],
    ['name (not): changed', (api) => (sent(api).properties.name.not = { const: 'a' })],
    ['expiresAt (type): changed from "null"', (api) => sent(api).properties.expiresAt.anyOf.pop()],
    ['kind: lost "user"', (api) => (invites(api)[1].properties.kind.const = 'person')],
    ['body: now required', (api) => (api['POST /internal/signing/rotate'].body.required = true)],
    ['body > application/json: removed', (api) => delete newKey(api).body],
    ['query status: removed', (api) => delete query(api)['query status']],
    ['query page: now required', (api) => (query(api)['query page'] = { required: true, schema: {} })],
    ['limit (maximum): changed', (api) => (query(api)['query limit'].schema.maximum = 999)],
    ['limit (default): changed', (api) => (query(api)['query limit'].schema.default = 50)],
    ['201: removed', (api) => delete newKey(api).answers[201]],
    ['403 > application/problem+json: removed', (api) => (newKey(api).answers[403] = {})],
    ['ownerId: removed', (api) => delete answered(api).properties.ownerId],
    ['id: no longer always there', (api) => answered(api).required.shift()],
    ['name: may now be null', (api) => (answered(api).properties.name.type = ['string', 'null'])],
    ['createdAt (format): changed', (api) => delete answered(api).properties.createdAt.format],
    ['status (enum): changed', (api) => delete listed(api).status.enum],
  ],
  settings: [
    ['workers: removed', (all) => delete listener(all).workers],
    ['host (default): changed', (all) => (listener(all).host.default = '0.0.0.0')],
    ['workers (maximum): changed', (all) => (listener(all).workers.maximum = 8)],
    ['shutdownTimeout (type): changed', (all) => (listener(all).shutdownTimeout.type = 'integer')],
    ['issuer: now required', (all) => (all.server.required = ['issuer'])],
    ['masterKey (writeOnly): changed', (all) => delete all.server.properties.masterKey.writeOnly],
    ['plugins: no longer has other', (all) => (all.server.properties.plugins.additionalProperties = false)],
    ['plugin ldap: removed', (all) => delete all['plugin ldap']],
  ],
  defaults: [
    ['port: changed', (all) => (all.server.port = 9401)],
    ['trustedProxies: changed', (all) => all.server.trustedProxies.push('10.0.0.0/8')],
    ['standard: removed', (all) => delete all.plugins.standard],
  ],
  cli: [
    ['authority auth revoke export: removed', (cli) => delete cli['authority auth revoke export']],
    ['--metadata: removed', (cli) => delete flags(cli)['--metadata']],
    ['--metadata: now required', (cli) => (flags(cli)['--metadata'].required = true)],
    ['--why: now required', (cli) => (flags(cli)['--why'] = { value: 'required', required: true })],
    ['--json (value): changed', (cli) => (flags(cli)['--json'].value = 'required')],
    ['--url (env): changed', (cli) => delete flags(cli)['--url'].env],
    ['--url (default): changed', (cli) => (flags(cli)['--url'].default = 'https://id.example.com')],
    ['--reason (choices): changed', (cli) => (flags(cli)['--reason'].choices = ['policy'])],
    ['conflicts with --ca-file', (cli) => (flags(cli)['--url'].conflicts = ['caFile'])],
    ['--version (short): changed', (cli) => (cli.authority.options['--version'].short = '-v')],
    ['argument > 0: removed', (cli) => delete cli['authority clients get'].arguments],
    ['argument > 1: now required', (cli) => cli['authority clients get'].arguments.push({ required: true })],
  ],
  discovery: [
    ['jwks_uri: removed', (all) => delete openid(all).jwks_uri],
    ['token_endpoint: changed', (all) => (openid(all).token_endpoint += '2')],
    ['lost "authorization_code"', (all) => openid(all).grant_types_supported.shift()],
    ['backchannel_logout_supported: changed', (all) => (openid(all).backchannel_logout_supported = false)],
    ['requests: now required', (all) => (openid(all).require_pushed_authorization_requests = true)],
  ],
  exports: [
    ['authority/verifier/nest: removed', (all) => delete all['authority/verifier/nest']],
    ['readKeys: removed', (all) => delete verifier(all).readKeys],
    ['Verifier: changed from "function"', (all) => delete verifier(all).Verifier.value],
    ['lost "ready"', (all) => verifier(all).Verifier.required.shift()],
    ['lost "token_missing"', (all) => verifier(all).ErrorCode.literals.shift()],
    ['region: now required', (all) => verifier(all).VerifierOptions.required.push('region')],
    [
      'name: no longer always',
      (all) => (sdk(all).PluginContext.optional = [sdk(all).PluginContext.required.shift()]),
    ],
  ],
};

const ADDITIONS = {
  openapi: [
    ['an operation', (api) => (api['GET /internal/more'] = newKey(api))],
    ['an optional field', (api) => (sent(api).properties.note = { type: 'string' })],
    ['a field that may now be left out', (api) => sent(api).required.pop()],
    ['a field that may now be null', (api) => (sent(api).properties.name.type = ['string', 'null'])],
    ['a further choice', (api) => sent(api).properties.permissions.items.enum.push('more')],
    ['a further alternative', (api) => invites(api).unshift({ type: 'object', required: ['other'] })],
    ['a higher maximum', (api) => (query(api)['query limit'].schema.maximum = 2000)],
    ['an optional parameter', (api) => (query(api)['query page'] = { schema: {} })],
    ['a field in an answer', (api) => (answered(api).properties.note = { type: 'string' })],
    ['a field that is now always answered', (api) => answered(api).required.push('ownerId')],
    ['a further choice in an answer', (api) => listed(api).type.enum.push('more')],
    ['a further refusal', (api) => (newKey(api).answers[409] = 'usual')],
  ],
  settings: [
    ['a setting', (all) => (listener(all).more = { type: 'boolean', default: false })],
    ['a lower minimum', (all) => (listener(all).workers.minimum = 0)],
  ],
  defaults: [['the default of a new setting', (all) => (all.server.more = false)]],
  cli: [
    ['a command', (cli) => (cli['authority more'] = { options: { '--id': { required: true } } })],
    ['a flag', (cli) => (flags(cli)['--more'] = {})],
    [
      'a flag that now has a default',
      (cli) => (flags(cli)['--reason'] = { value: 'required', default: 'policy' }),
    ],
    ['an optional argument', (cli) => cli['authority clients get'].arguments.push({})],
  ],
  discovery: [
    ['a grant', (all) => openid(all).grant_types_supported.unshift('more')],
    ['a feature', (all) => (openid(all).request_uri_parameter_supported = true)],
  ],
  exports: [
    ['an export', (all) => (verifier(all).more = { value: 'function' })],
    ['an option', (all) => verifier(all).VerifierOptions.optional.push('more')],
    ['a method of ours', (all) => sdk(all).PluginContext.required.push('more')],
  ],
};

describe.each(PARTS)('the comparer of %s', (part) => {
  function breaksAfter(change) {
    const [was, now] = [snapshot('surface-0.1.0', part), snapshot('surface-0.1.0', part)];
    change(now);
    expect(now).not.toEqual(was);
    return breaksOf(part, was, now);
  }

  test.each(BREAKS[part])('refuses: %s', (said, change) => {
    expect(breaksAfter(change)).toEqual([expect.stringContaining(said)]);
  });

  test.each(ADDITIONS[part])('allows %s', (_, change) => {
    expect(breaksAfter(change)).toEqual([]);
  });
});

test('prose is left out, but not a field that is named like it', () => {
  const schema = { description: 'Prose.', properties: { description: { type: 'string', title: 'Prose' } } };
  expect(bareSchema(schema)).toEqual({ properties: { description: { type: 'string' } } });
});

test('an operation is read through its references', () => {
  const documentWith = (schema, schemas) => ({
    paths: { '/a': { get: { responses: { 200: { content: { [JSON_TYPE]: { schema } } } } } } },
    components: { schemas, securitySchemes: {} },
  });
  const breaksWith = (A) =>
    breaksOf(
      'openapi',
      operationsOf(documentWith({ type: 'string' })),
      operationsOf(documentWith({ $ref: '#/components/schemas/A' }, { A })),
    );
  expect(breaksWith({ type: 'string' })).toEqual([]);
  expect(breaksWith({ type: 'integer' })).toEqual([expect.stringContaining('(type): changed')]);
});
