import { realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { startedFrom } from '../build.ts';
import { run, temporaryFolder } from '../processes.ts';

const DESCRIBE = fileURLToPath(new URL('describe-build.ts', import.meta.url));
const ISSUER = 'https://id.example.com';
const WITH_CERTIFICATES = {
  server: { trustedProxies: ['127.0.0.1'], clientCertificateHeader: 'x-client-cert' },
  security: { senderConstraints: { mtls: { enabled: true, url: 'https://mtls.example.com' } } },
};
const PROSE = ['$schema', '$defs', 'title', 'description', 'examples', 'deprecated'];

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

/** A schema with no prose, and with references written out, so that moving a part of it is no change. */
export function bareSchema(schema, document = schema, followed = []) {
  if (typeof schema !== 'object') return schema;
  const { $ref, ...own } = schema;
  if ($ref && !followed.includes($ref)) {
    const target = $ref
      .split('/')
      .slice(1)
      .reduce((part, key) => part[key], document);
    return bareSchema({ ...target, ...own }, document, [...followed, $ref]);
  }
  const inner = (each) => bareSchema(each, document, followed);
  const bare = {};
  for (const [keyword, value] of Object.entries(schema)) {
    // Zod spells a time's format out as a long pattern, and bounds every integer by what JavaScript can hold.
    const isImplied =
      (keyword === 'pattern' && schema.format === 'date-time') ||
      (/^m..imum$/.test(keyword) && Math.abs(value) === Number.MAX_SAFE_INTEGER);
    if (PROSE.includes(keyword) || isImplied) continue;
    if (keyword === 'properties') bare[keyword] = mapValues(value, inner);
    else if (['items', 'additionalProperties', 'propertyNames'].includes(keyword))
      bare[keyword] = inner(value);
    else if (['anyOf', 'oneOf', 'allOf'].includes(keyword)) bare[keyword] = value.map(inner);
    else bare[keyword] = value;
  }
  return bare;
}

/** What an OpenAPI document promises, by operation. Refusals that are alike share one entry. */
export function operationsOf(document) {
  const contentOf = ({ content = {} }) => mapValues(content, ({ schema }) => bareSchema(schema, document));
  const operations = {};
  const refusals = {};
  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      const { operationId, tags, parameters = [], requestBody, responses } = operation;
      const answers = mapValues(responses, contentOf);
      for (const [status, content] of Object.entries(answers)) {
        if (Number(status) < 400) continue;
        if (JSON.stringify(content) === JSON.stringify((refusals.usual ??= content)))
          answers[status] = 'usual';
      }
      operations[`${method.toUpperCase()} ${path}`] = {
        operationId,
        tags,
        permission: operation['x-permission'],
        byTenant: operation['x-by-tenant'],
        security: operation.security,
        parameters: Object.fromEntries(
          parameters.map(({ name, in: place, required, schema }) => [
            `${place} ${name}`,
            { required: required || undefined, schema: bareSchema(schema, document) },
          ]),
        ),
        body: requestBody && { required: requestBody.required || undefined, content: contentOf(requestBody) },
        answers,
      };
    }
  }
  const schemes = mapValues(document.components.securitySchemes, ({ description, ...scheme }) => scheme);
  return { common: { security: document.security, schemes, refusal: refusals.usual }, ...operations };
}

async function discoveryOf(server, label) {
  const documents = {};
  for (const name of ['openid-configuration', 'oauth-authorization-server'])
    documents[`${name} ${label}`] = (await server.get(`/.well-known/${name}`)).body;
  return documents;
}

/** The settings in effect with no configuration. Some defaults are worked out in code, and are in no schema. */
async function defaultsOf(server) {
  const cwd = realpathSync(temporaryFolder());
  return JSON.parse((await server.cli(['config', 'check', '--json'], { cwd })).replaceAll(cwd, '.'));
}

/** All that the built checkout at `root` promises to those who use it. */
export async function readSurface(root) {
  const { code, stdout, stderr } = await run(process.execPath, [DESCRIBE, realpathSync(root)]);
  if (code !== 0) throw new Error(`Could not describe the build: ${stderr}`);
  const { settings, cli, exports } = JSON.parse(stdout);
  const plain = await startedFrom(root, 'sqlite', { issuer: ISSUER });
  const mutual = await startedFrom(root, 'sqlite', { issuer: ISSUER, ...WITH_CERTIFICATES });
  const surface = {
    openapi: operationsOf((await plain.admin('GET', '/openapi.json')).body),
    settings: mapValues(settings, (schema) => bareSchema(schema)),
    defaults: await defaultsOf(plain),
    cli,
    discovery: { ...(await discoveryOf(plain, 'by default')), ...(await discoveryOf(mutual, 'with mTLS')) },
    exports,
  };
  // A snapshot has no undefined members, so neither has this.
  return JSON.parse(JSON.stringify(surface));
}
