import { json } from 'node:stream/consumers';
import type { VNode } from 'preact';
import type { ActivityView } from '#admin';
import { VERSION, type List, type ReadinessReport } from '#platform';
import type { KeyView, LatestEdition, Usage } from '#trust';
import {
  Badge,
  Empty,
  Facts,
  Link,
  Panel,
  span,
  withQuery,
  type Screens,
  type Shown,
  type Visit,
} from '../shell/index.js';
import { sizeOf } from './bundle-warnings.js';
import { Chart } from './chart.js';
import { warningsFor } from './find-warnings.js';

const RANGES = { hour: 'Last hour', day: 'Last day', week: 'Last week' };
const MAX_WARNINGS = 6;

const since = (time: string): string => span(Date.now() - Date.parse(time));

async function warnings(visit: Visit): Promise<VNode | false> {
  const all = await warningsFor(visit);
  return (
    all.length > 0 && (
      <ul class="warnings" aria-label="Warnings">
        {all.slice(0, MAX_WARNINGS).map(({ what, advice, to }) => (
          <li class="alert warning">
            <strong>{to ? <Link to={to}>{what}</Link> : what}</strong> {advice}
          </li>
        ))}
        {all.length > MAX_WARNINGS && <li class="muted">{`And ${all.length - MAX_WARNINGS} more.`}</li>}
      </ul>
    )
  );
}

async function charts(visit: Visit): Promise<VNode> {
  const range = visit.query('range') || 'hour';
  const activity = await visit.call<ActivityView>('GET', withQuery('/internal/activity', { range }));
  return (
    <>
      <nav class="tabs" aria-label="Time">
        {Object.entries(RANGES).map(([each, label]) => (
          <Link to={`?range=${each}`} aria-current={each === range ? 'true' : undefined}>
            {label}
          </Link>
        ))}
      </nav>
      <div class="columns">
        <Chart title="Tokens issued" of="issued" activity={activity} />
        <Chart title="Refusals" of="refused" activity={activity} />
      </div>
    </>
  );
}

async function health(visit: Visit): Promise<VNode> {
  const { checks } = (await json(await visit.send('GET', '/ready'))) as ReadinessReport;
  const rows = Object.entries(checks).map(([name, { status, detail }]): [string, VNode] => [
    name.replace(':', ' '),
    <>
      <Badge of={status} />
      {detail && <small>{detail}</small>}
    </>,
  ]);
  return (
    <Panel title="Health">
      <Facts of={Object.fromEntries(rows)} />
    </Panel>
  );
}

async function activeKey(visit: Visit): Promise<VNode> {
  const { items } = await visit.call<List<KeyView>>('GET', '/internal/signing/keys');
  const key = items.find(({ signsAccessTokens }) => signsAccessTokens);
  return (
    <Panel title="Active key" aside={<Link to="/keys">All keys</Link>}>
      <Facts
        of={{
          Algorithm: key?.algorithm,
          Age: key?.activatedAt && since(key.activatedAt),
          Rotates: key?.rotatesAt ? `in ${since(key.rotatesAt)}` : 'by hand',
          Id: key && <code title={key.keyId}>{key.keyId.replace(/^(.{12}).{4,}$/, '$1…')}</code>,
        }}
      />
    </Panel>
  );
}

async function bundle(visit: Visit): Promise<VNode> {
  const { edition } = await visit.call<LatestEdition>('GET', '/internal/revocations/edition');
  const { bytes, limitBytes } = await visit.call<Usage>('GET', '/internal/revocations/usage');
  return (
    <Panel
      title="Bundle"
      aside={
        <Link to="/revocation-bundle.tar" download>
          Download
        </Link>
      }
    >
      {edition ? (
        <Facts
          of={{
            Sequence: edition.sequence,
            Age: since(edition.issuedAt),
            Size: `${sizeOf(bytes)} of ${sizeOf(limitBytes)}`,
          }}
        />
      ) : (
        <p class="muted">
          None has been asked for yet. One is made when a service or an operator first does.
        </p>
      )}
    </Panel>
  );
}

async function overview(visit: Visit): Promise<Shown> {
  if (visit.by.permissions.length === 0)
    return {
      title: 'Overview',
      status: 403,
      body: (
        <Empty title="Your account has no role here">
          Ask an administrator for the role viewer, operator or admin.
        </Empty>
      ),
    };
  const [notes, activity, ...panels] = await Promise.all([
    warnings(visit),
    visit.canGlobally('tokens:read') && charts(visit),
    health(visit),
    visit.canGlobally('signing:read') && activeKey(visit),
    visit.canGlobally('revocations:read') && bundle(visit),
  ]);
  return {
    title: 'Overview',
    lead: `${visit.by.config.issuer} · version ${VERSION}`,
    body: (
      <>
        {notes}
        {activity}
        <div class="columns">{panels}</div>
      </>
    ),
  };
}

export const overviewScreens: Screens = { 'GET /': overview };
