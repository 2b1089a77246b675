import { STATUS_CODES } from 'node:http';
import { expect, test } from 'vitest';
import { VerificationError } from '#verifier';
import { refusalFor } from '../../../../libs/verifier/src/http.ts';
import { started } from '../../../support/authority.ts';
import { code, expectPage, table } from '../../../support/reference/page.ts';
import { catalogue } from '../../../support/reference/source.ts';

const OAUTH = ['OAUTH_STATUSES', 'FaultStatuses'].flatMap((name) =>
  catalogue('libs/platform/src/http/oauth-codes.ts', name),
);
const PROBLEMS = catalogue('libs/platform/src/http/problem-statuses.ts', 'ProblemStatuses');
const VERIFIER = catalogue('libs/verifier/src/errors.ts', 'STATUSES');

const PROBLEM_EXAMPLE = {
  type: 'about:blank',
  title: 'Bad Request',
  status: 400,
  detail: 'clientId is required',
  errors: [{ field: 'clientId', detail: 'is required' }],
  traceId: '4bf92f3577b34da6a3ce929d0e0e4736',
};
const OAUTH_EXAMPLE = { error: 'invalid_client', error_description: 'client authentication failed' };

const json = (value) => `\`\`\`json\n${JSON.stringify(value, undefined, 2)}\n\`\`\``;

function remedyOf({ name, remedy }) {
  if (!remedy) throw new Error(`The comment on ${name} needs a @remedy`);
  return remedy;
}

function verifierTable(status) {
  const row = ({ name, text }) => [
    code(name),
    code(refusalFor(new VerificationError(name, '')).body.error),
    text,
  ];
  return table(['Code', '`error`', 'Meaning'], VERIFIER.filter(({ value }) => value === status).map(row));
}

const VERIFIER_STATUSES = {
  401: [
    'The token is not acceptable',
    'The caller should get a new token, or correct its proof or certificate. With the four codes that end in `_revoked`, the error also has `reason` and `revocation`, the entry that denies the token.',
  ],
  403: [
    'The token does not allow the request',
    'The token is valid, so sending it again does not help. All codes but the first concern the action tokens of [approved actions](approvals.md).',
  ],
  503: [
    'The verifier cannot decide',
    "The verifier refuses because it cannot tell whether the token was revoked or used. The caller should retry later, and the service's operator should look at the cause. The [revocation bundle](bundle.md) is the signed list of revocations that the verifier loads.",
  ],
};

test('error-codes.md is what the catalogues say', async () => {
  expect(new Set(VERIFIER.map(({ value }) => value))).toEqual(new Set(Object.keys(VERIFIER_STATUSES)));
  await expectPage('error-codes.md', {
    title: 'Error codes',
    purpose:
      'This page lists every error that the OAuth endpoints, the admin API and the verifier libraries can return, and what to do about each. The exit codes of the `authority` command are in [its reference](cli.md#exit-codes).',
    blocks: [
      "The server's responses have an `X-Trace-Id` header. `authority audit list --trace-id ID` finds the [audit event](audit-events.md) of a refused request, whose `reason` may say more than the response did. The event of a 503, or of a caller who is over a rate limit, may be in the server's log only.",
      '## OAuth errors',
      '`/token`, `/introspect`, `/revoke`, `/userinfo`, `/par`, `/device/authorize` and `/register` answer an error in the form of RFC 6749 §5.2:',
      json(OAUTH_EXAMPLE),
      "`/authorize` sends `error` and `error_description` to the client's redirect URI, so the status in the table does not apply there. If the client or the redirect URI is wrong, or the server is unavailable, it shows the user an error page instead.",
      table(
        ['`error`', 'Status', 'Meaning', 'What to do'],
        OAUTH.map((each) => [
          code(each.name),
          each.delivery ?? each.value.replace(' | ', ' or '),
          each.text,
          remedyOf(each),
        ]),
      ),
      '`invalid_request` also comes with more exact statuses: 405 for a wrong method, 413 for a body that is too large, and 415 for a compressed body. At `/register` it can also come with 403, 409 or 415, which mean the same as in the next table. At `/userinfo`, `invalid_dpop_proof` comes with 401.',
      '## Admin API errors',
      'The [admin API](admin-api.md) and the other JSON routes answer an error as an RFC 9457 problem document, with the content type `application/problem+json`:',
      json(PROBLEM_EXAMPLE),
      '`type` is always `about:blank`, so tell errors apart by `status`. `detail` is written for people. `errors` is present when particular fields are at fault.',
      table(
        ['Status', 'Meaning', 'What to do'],
        PROBLEMS.map((each) => [`${each.name} ${STATUS_CODES[each.name]}`, each.text, remedyOf(each)]),
      ),
      '## Verifier errors',
      'The [verifier libraries](verifier.md) for TypeScript, Go and Python check tokens inside your service, and refuse with the same codes. A code keeps its meaning in every release. The middleware answers with the status in the heading, and with a JSON body that has the standard `error`, an `error_description` and the `code`.',
      ...Object.entries(VERIFIER_STATUSES).flatMap(([status, [title, about]]) => [
        `### ${status}: ${title}`,
        about,
        verifierTable(status),
      ]),
    ],
  });
});

test('a server answers as the page says', async () => {
  const server = await started('sqlite');
  const client = await server.createClient();
  const answers = {
    invalid_request: await server.form('/token', client, {}),
    invalid_client: await server.token({ ...client, clientSecret: 'wrong' }),
    invalid_grant: await server.refresh(client, 'unknown'),
    unauthorized_client: await server.token(client, { grant_type: 'authorization_code' }),
    unsupported_grant_type: await server.token(client, { grant_type: 'unknown' }),
    invalid_scope: await server.token(client, { scope: 'unknown' }),
    invalid_target: await server.token(client, { audience: 'unknown' }),
    invalid_dpop_proof: await server.token(client, {}, { headers: { dpop: 'malformed' } }),
    invalid_token: await server.get('/userinfo'),
    insufficient_scope: await server.get('/userinfo', {
      authorization: `Bearer ${await server.accessToken(client)}`,
    }),
  };
  for (const [error, { status, body }] of Object.entries(answers))
    expect([body.error, String(status)]).toEqual([error, OAUTH.find(({ name }) => name === error).value]);
  expect(answers.invalid_client.body).toEqual(OAUTH_EXAMPLE);
  expect(await server.get('/token')).toMatchObject({ status: 405, body: { error: 'invalid_request' } });
  expect((await server.admin('PUT', '/clients', {})).status).toBe(404);
  expect(
    (await server.admin('POST', '/clients', { allowedGrantTypes: ['client_credentials'] })).body,
  ).toEqual({
    ...PROBLEM_EXAMPLE,
    traceId: expect.any(String),
  });
});
