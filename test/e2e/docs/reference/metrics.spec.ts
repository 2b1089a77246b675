import ts from 'typescript';
import { expect, test } from 'vitest';
import { started } from '../../../support/authority.ts';
import { code, expectPage, table } from '../../../support/reference/page.ts';
import { filesWith, findAll, parse } from '../../../support/reference/source.ts';

const TYPES = { counter: 'counter', gauge: 'gauge', latency: 'histogram' };

const LABELS = {
  authority_approval_steps_total: {
    step: '`ask`, `approve`, `deny` or `token`.',
    outcome: '`done`, `refused`, or `reuse` for an attempt to fetch an action token a second time.',
  },
  authority_audit_events_total: {
    event: 'The name of the [audit event](audit-events.md), such as `token.refused`.',
    outcome: '`success` or `failure`.',
  },
  authority_http_request_duration_seconds: {
    route: "The route's pattern, such as `/internal/clients/:clientId`, or `none` if no route matched.",
    status: 'The HTTP status of the response.',
  },
  authority_tokens_issued_total: { grant_type: "The token request's `grant_type`." },
};

/** For each metric that not every server has, when it has it. */
const CONDITIONS = [
  [/^authority_bundle_/, 'Absent if `signing.enabled` is `false`.'],
  [/^authority_tls_/, 'Present only if the server itself serves TLS.'],
];

const conditionOf = (name) => CONDITIONS.find(([pattern]) => pattern.test(name))?.[1];
const byName = (a, b) => (a.name < b.name ? -1 : 1);

/** From the source, since a server shows no label before its first sample, and no metric that its settings leave out. */
function declaredMetrics() {
  const isDeclaration = (node) =>
    ts.isCallExpression(node) && /\bmetrics\.(counter|gauge|latency)$/.test(node.expression.getText());
  return filesWith(/\bmetrics\.(counter|gauge|latency)\(/)
    .flatMap((path) => findAll(parse(path), isDeclaration))
    .map(({ expression, arguments: [name, help, labels] }) => ({
      name: `authority_${name.text}`,
      type: TYPES[expression.name.text],
      help: help.text,
      labels: labels.elements?.map(({ text }) => text) ?? [],
    }))
    .sort(byName);
}

async function scrape(server) {
  const { text } = await server.get('/metrics');
  const metrics = [...text.matchAll(/^# HELP (authority_\w+) (.*)\n# TYPE \1 (\w+)/gm)];
  return { text, metrics: metrics.map(([, name, help, type]) => ({ name, type, help })).sort(byName) };
}

test('metrics.md is what a server with every metric says @slow', async () => {
  const declared = declaredMetrics();
  const server = await started('sqlite', { server: { tls: { generate: true } } });
  await server.accessToken(await server.createClient());
  const { text, metrics } = await scrape(server);
  expect(metrics).toEqual(declared.map(({ labels, ...metric }) => metric));
  for (const { name, labels } of declared) expect(Object.keys(LABELS[name] ?? {}), name).toEqual(labels);

  const sample = 'authority_tokens_issued_total{grant_type="client_credentials"} 1';
  const standard = [
    'process_cpu_seconds_total',
    'process_resident_memory_bytes',
    'nodejs_eventloop_lag_seconds',
  ];
  for (const line of [sample, ...standard]) expect(text).toContain(`\n${line}`);
  const buckets = [
    ...new Set([...text.matchAll(/^authority_\w+_bucket\{le="([\d.]+)"/gm)].map(([, le]) => le)),
  ];

  await expectPage('metrics.md', {
    title: 'Metrics',
    purpose:
      'This page lists the Prometheus metrics that the server publishes at `GET /metrics`. [deploy/alerts.yml](../../deploy/alerts.yml) has alert rules for them.',
    blocks: [
      '`/metrics` needs no credential, so no label contains a client id, a subject id or any text that a caller sent. A sample looks like this:',
      `\`\`\`text\n${sample}\n\`\`\``,
      'Scrape each replica separately. With several `server.workers`, one response covers all worker processes of the replica.',
      "## Authority's metrics",
      table(
        ['Metric', 'Type', 'Labels', 'Meaning'],
        declared.map(({ name, type, labels, help }) => [
          code(name),
          type,
          labels.map(code).join(', '),
          `${help} ${conditionOf(name) ?? ''}`,
        ]),
      ),
      `The histogram's buckets end at ${buckets.join(', ')} seconds. [The revocation bundle](bundle.md) explains shares and folds.`,
      '## Labels',
      'A metric with labels has no sample until the first thing that it counts has happened.',
      table(
        ['Metric', 'Label', 'Values'],
        Object.entries(LABELS).flatMap(([name, labels]) =>
          Object.entries(labels).map(([label, values]) => [code(name), code(label), values]),
        ),
      ),
      '## Process metrics',
      `The server also publishes the standard \`process_*\` and \`nodejs_*\` metrics of the Prometheus client for Node.js, such as ${standard.map(code).join(', ')}.`,
    ],
  });
});

test('a server with the fewest metrics lacks just those that the page calls conditional', async () => {
  const { metrics } = await scrape(await started('sqlite', { signing: { enabled: false } }));
  const always = declaredMetrics().filter(({ name }) => !conditionOf(name));
  expect(metrics.map(({ name }) => name)).toEqual(always.map(({ name }) => name));
});
