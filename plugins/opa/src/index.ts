import { definePlugin, type Decision, type PluginContext, type Question } from 'authority/plugin-sdk';
import { z } from 'zod';

const settingsSchema = z.object({
  url: z
    .string('is required')
    .regex(
      /^(https:\/\/.|http:\/\/(127(\.\d+){3}|localhost|\[::1\])(:\d+)?(\/|$))/,
      'must be an https URL, unless on loopback',
    )
    .meta({
      description:
        'The base URL of the Open Policy Agent (OPA) server. It must use HTTPS unless it is a loopback URL.',
    }),
  path: z
    .string()
    .regex(/^[\w./]+$/, 'must be a path such as authority/decision')
    .default('authority/decision')
    .meta({ description: "The path of the rule that decides, under OPA's `/v1/data/`." }),
  token: z
    .string()
    .optional()
    .meta({ description: 'A bearer token with which to authenticate to OPA.', writeOnly: true }),
});

type Settings = z.output<typeof settingsSchema>;

const result = z.union([
  z.boolean().transform((allow) => ({ allow, reasons: [], risk_tier: undefined })),
  z.object({
    allow: z.boolean(),
    reasons: z.array(z.string()).default([]),
    risk_tier: z.enum(['low', 'medium', 'high']).optional(),
  }),
]);

async function call(
  { settings, deadlineMs }: PluginContext<Settings>,
  path: string,
  body?: object,
): Promise<unknown> {
  const { url, token } = settings;
  const answer = await fetch(url.replace(/\/+$/, '') + path, {
    method: body ? 'POST' : 'GET',
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: body && JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.timeout(deadlineMs),
  });
  const text = await answer.text();
  if (!answer.ok) throw new Error(`OPA answered HTTP ${answer.status}`);
  return JSON.parse(text);
}

export default definePlugin({
  sdkVersion: 1,
  capabilities: ['authorization', 'health'],
  settings: settingsSchema,
  create: (context) => ({
    async decide(input: Question): Promise<Decision> {
      try {
        const answer = (await call(
          context,
          `/v1/data/${context.settings.path.replaceAll('.', '/').replace(/^\/+/, '')}`,
          { input },
        )) as { result?: unknown };
        const { data } = result.safeParse(answer.result);
        return data
          ? { allowed: data.allow, reasons: data.reasons, risk: data.risk_tier }
          : { allowed: false, reasons: ["OPA's decision is undefined or malformed"] };
      } catch (error) {
        context.logger.warn('OPA gave no answer', { cause: String((error as Error).cause ?? error) });
        return { allowed: false, undecided: true, reasons: ['OPA gave no answer'] };
      }
    },
    async checkHealth() {
      await call(context, '/health');
    },
  }),
});
