import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { VERSION } from '../config/index.js';
import { LIMITS } from '../http/index.js';
import { successStatus, type AdminRoute } from './admin-route.js';
import { BOOTSTRAP_HEADER } from './operator.js';
import type { Route } from './route-table.js';
import { answerOf } from './withholding.js';

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  traceId: z.string(),
  errors: z.array(z.object({ field: z.string(), detail: z.string() })).optional(),
});

const PROBLEM = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io });
  return rest;
}

function json(schema: z.ZodType, io: 'input' | 'output', mediaType = 'application/json'): object {
  return { [mediaType]: { schema: jsonSchema(schema, io) } };
}

function parameters(path: string, { query }: AdminRoute): object[] {
  const id = { type: 'string', minLength: 1, maxLength: LIMITS.idBytes };
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: id,
  }));
  const inQuery = Object.entries((query && jsonSchema(query, 'input').properties) ?? {});
  return [...inPath, ...inQuery.map(([name, schema]) => ({ name, in: 'query', schema }))];
}

function operation({ name, path }: Route, route: AdminRoute): object {
  const { summary, permission, body, refusals = [] } = route;
  const answer = answerOf(route);
  const status = successStatus(route);
  const failures = [400, 401, 403, ...refusals, ...(body ? [413, 415] : []), 429, 503];
  return {
    operationId: name.replace('Controller.', '_'),
    tags: [name.replace(/Controller\..*/, '')],
    summary,
    'x-permission': permission,
    'x-by-tenant': route.byTenant,
    parameters: parameters(path, route),
    requestBody: body && { required: !body.safeParse({}).success, content: json(body, 'input') },
    responses: {
      [status]: {
        description: STATUS_CODES[status],
        content: answer && json(answer, 'output', route.mediaType),
      },
      ...Object.fromEntries(
        failures.map((code) => [code, { description: STATUS_CODES[code], content: PROBLEM }]),
      ),
    },
  };
}

export function openApiDocument(routes: Route[], issuer: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    if (!route.admin) continue;
    (paths[route.path.replace(/:(\w+)/g, '{$1}')] ??= {})[route.method.toLowerCase()] = operation(
      route,
      route.admin,
    );
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'Authority admin API',
      version: VERSION,
      license: { name: 'Apache-2.0', identifier: 'Apache-2.0' },
    },
    servers: [{ url: issuer }],
    security: [{ bearer: [] }, { bootstrapKey: [] }],
    paths,
    components: {
      schemas: { Problem: jsonSchema(problem, 'output') },
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer' },
        bootstrapKey: { type: 'apiKey', in: 'header', name: BOOTSTRAP_HEADER },
      },
    },
  };
}
