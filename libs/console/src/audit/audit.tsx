import { pipeline } from 'node:stream/promises';
import { Time } from '#platform';
import {
  Badge,
  Filter,
  Filters,
  Json,
  Link,
  Listing,
  Select,
  timeIn,
  withQuery,
  type Screens,
  type Shown,
  type Visit,
} from '../shell/index.js';
import { SubjectLink } from '../tokens/index.js';

interface Event {
  time: string;
  event: string;
  outcome: string;
  traceId?: string;
  actor?: string;
  client_id?: string;
  subjectId?: string;
  username?: string;
  reason?: string;
  details?: { method?: string; route?: string };
}

function sinceOf(visit: Visit): string | undefined {
  return visit.query('within') ? timeIn('within', visit.query('within'), -1) : undefined;
}

async function list(visit: Visit): Promise<Shown> {
  const reads = visit.query('traceId') || visit.query('reads') ? 'shown' : 'hidden';
  const body = (
    <>
      <Filters visit={visit}>
        <Filter visit={visit} name="event" label="Event" hint="token.refused" />
        <Filter visit={visit} name="clientId" label="Client id" />
        <Filter visit={visit} name="subjectId" label="Subject id" />
        <Filter visit={visit} name="actor" label="Operator" hint="usr_… or bootstrap" />
        <Filter visit={visit} name="traceId" label="Trace id" />
        <Select
          label="Outcome"
          name="outcome"
          options={[['', 'Any'], 'success', 'failure']}
          value={visit.query('outcome')}
        />
        <Select
          label="Within"
          name="within"
          options={[
            ['', 'Any time'],
            ['1h', 'An hour'],
            ['24h', 'A day'],
            ['7d', 'A week'],
          ]}
          value={visit.query('within')}
        />
        <Select
          label="Admin reads"
          name="reads"
          options={[
            ['', 'Hidden'],
            ['shown', 'Shown'],
          ]}
          value={visit.query('reads')}
        />
      </Filters>
      <Listing
        visit={visit}
        list={await visit.list<Event>(
          '/internal/audit',
          ['event', 'clientId', 'subjectId', 'traceId', 'outcome'],
          { since: sinceOf(visit), reads, actor: visit.query('actor').replace(/^usr_/, 'user:usr_') },
        )}
        empty={['No events yet', 'Every token, refusal and change is recorded here.']}
        columns={{
          Time: ({ time }) => <Time value={time} />,
          Event: (event) => (
            <>
              <details>
                <summary>{event.event}</summary>
                <Json of={event} />
              </details>
              <small>
                {event.reason ?? [event.details?.method, event.details?.route].filter(Boolean).join(' ')}
              </small>
            </>
          ),
          Outcome: ({ outcome }) => <Badge of={outcome} />,
          By: ({ actor, username, subjectId }) =>
            actor ? (
              <SubjectLink id={actor.replace(/^user:/, '')} />
            ) : (
              (username ?? <SubjectLink id={subjectId} />)
            ),
          Client: ({ client_id }) => client_id,
          Actions: ({ traceId }) =>
            traceId && (
              <Link class="button small" to={withQuery('/audit', { traceId })}>
                Trace
              </Link>
            ),
        }}
      />
    </>
  );
  return {
    title: 'Audit',
    body,
    actions: (
      <Link class="button" to={withQuery('/audit/trail.jsonl', { within: visit.query('within') })} download>
        Export
      </Link>
    ),
  };
}

export const auditScreens: Screens = {
  'GET /audit': list,
  'GET /audit/trail.jsonl': async (visit) => {
    const answer = await visit.open('GET', withQuery('/internal/audit/export', { since: sinceOf(visit) }));
    await pipeline(answer, visit.response.attachment('trail.jsonl'));
    return undefined;
  },
};
