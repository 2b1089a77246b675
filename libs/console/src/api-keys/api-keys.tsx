import type { VNode } from 'preact';
import type { ApiKeyView, IssuedApiKey } from '#admin';
import { Time, type Problem } from '#platform';
import {
  at,
  Badge,
  Confirm,
  doing,
  Editor,
  Filter,
  Filters,
  Link,
  Listing,
  optionsOf,
  saving,
  secretShown,
  Select,
  Tags,
  toBody,
  type Input,
  type Screens,
  type Shown,
  type Visit,
} from '../shell/index.js';

function inputsFor({ by }: Visit): Input[] {
  return [
    { name: 'name', label: 'Name', required: true, hint: 'The audit trail knows the key by it.' },
    {
      name: 'expiresAt',
      label: 'Expires',
      kind: 'expiry',
      options: {
        '90d': 'In 90 days',
        '1d': 'In a day',
        '30d': 'In 30 days',
        '365d': 'In a year',
        never: 'Never',
      },
    },
    {
      name: 'permissions',
      label: 'Permissions',
      kind: 'checks',
      options: optionsOf(by.permissions),
      required: true,
    },
    {
      name: 'personal',
      label: 'It is my own',
      kind: 'flag',
      hint: 'It then acts as you, and can do only what you still can. Clear this for a service.',
    },
    { name: 'tenants', label: 'Tenants', kind: 'names', hint: 'Confines the key to these.', rare: true },
  ];
}

export function statusOfKey({ revokedAt, expiresAt }: ApiKeyView): string {
  return revokedAt ? 'revoked' : expiresAt && Date.parse(expiresAt) <= Date.now() ? 'expired' : 'active';
}

function Actions({ id, name }: ApiKeyView): VNode {
  return (
    <div class="actions">
      <Confirm
        to={at`/api-keys/${id}/rotate`}
        class="small"
        label="Rotate"
        question={`Give ${name} a new value?`}
        effect="Its permissions and its expiry stay."
      >
        <Select
          label="The old value works for"
          name="retireOldAfter"
          options={[
            ['0', 'No longer'],
            ['1h', '1 hour'],
            ['24h', '24 hours'],
          ]}
        />
      </Confirm>
      <Confirm
        to={at`/api-keys/${id}/revoke`}
        class="small danger"
        label="Revoke"
        question={`Revoke ${name}?`}
        effect="It stops working at once. This cannot be undone."
      />
    </div>
  );
}

async function list(visit: Visit): Promise<Shown> {
  const mayWrite = visit.can('api-keys:write');
  const body = (
    <>
      <Filters visit={visit}>
        <Filter visit={visit} label="Name contains" />
      </Filters>
      <Listing
        visit={visit}
        list={await visit.list<ApiKeyView>('/internal/api-keys', ['search'])}
        empty={[
          'No API keys yet',
          'A key lets a script call the admin API with just the permissions that it needs.',
        ]}
        columns={{
          Key: ({ name, ownerId, tenants }) => (
            <>
              <strong>{name}</strong>
              {ownerId && (
                <small>
                  <Link to={at`/users/${ownerId}`}>Personal</Link>
                </small>
              )}
              {tenants && <small>{`Only ${tenants.join(', ')}`}</small>}
            </>
          ),
          Status: (key) => <Badge of={statusOfKey(key)} />,
          Permissions: ({ permissions }) => <Tags of={permissions} />,
          'Last used': ({ lastUsedAt }) => (lastUsedAt ? <Time value={lastUsedAt} /> : 'Never'),
          Expires: ({ expiresAt }) => (expiresAt ? <Time value={expiresAt} /> : 'Never'),
          Actions: (key) => mayWrite && statusOfKey(key) === 'active' && <Actions {...key} />,
        }}
      />
    </>
  );
  return {
    title: 'API keys',
    body,
    actions: mayWrite && (
      <Link class="button primary" to="/new/api-keys">
        New API key
      </Link>
    ),
  };
}

function blank(visit: Visit, refused?: Problem): Shown {
  visit.need('api-keys:write');
  return {
    title: 'New API key',
    body: (
      <Editor
        visit={visit}
        to="/new/api-keys"
        inputs={inputsFor(visit)}
        record={{ personal: true }}
        refused={refused}
        submit="Create key"
      />
    ),
  };
}

async function issue(visit: Visit, title: string, path: string, body: object): Promise<Shown> {
  const { apiKey } = await visit.call<IssuedApiKey>('POST', `/internal/api-keys${path}`, body);
  return secretShown(title, { 'API key': apiKey }, '/api-keys');
}

export const apiKeyScreens: Screens = {
  'GET /api-keys': list,
  'GET /new/api-keys': blank,
  'POST /new/api-keys': saving(blank, (visit) =>
    issue(visit, 'API key created', '', toBody(inputsFor(visit), visit.form)),
  ),
  'POST /api-keys/:id/rotate': (visit) =>
    issue(visit, 'API key rotated', at`/${visit.param()}/rotate`, {
      retireOldAfter: visit.form.get('retireOldAfter'),
    }),
  'POST /api-keys/:id/revoke': doing(
    'DELETE',
    (visit) => at`/internal/api-keys/${visit.param()}`,
    () => '/api-keys?done=revoked',
  ),
};
