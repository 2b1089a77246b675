import type { VNode } from 'preact';
import type { Rule } from '#directory';
import { Alert, Problem, type List } from '#platform';
import {
  at,
  Badge,
  Confirm,
  doing,
  Editor,
  Empty,
  Filter,
  Filters,
  Link,
  Listing,
  pageOf,
  Panel,
  saving,
  sentence,
  Tags,
  toBody,
  toReplacement,
  type Input,
  type Screens,
  type Shown,
  type Visit,
} from '../shell/index.js';

const INPUTS: Input[] = [
  { name: 'description', label: 'Description' },
  { name: 'effect', label: 'Effect', options: { allow: 'Allow', deny: 'Deny, whatever else allows it' } },
  { name: 'subject', label: 'Subject', required: true, hint: 'An id, role:name, or * for everyone.' },
  { name: 'resource', label: 'Resource', required: true, hint: 'Such as clients; or scope, or action.' },
  {
    name: 'action',
    label: 'Action',
    required: true,
    hint: 'read or write, or a scope or action. * stands for any text.',
  },
  {
    name: 'conditions',
    label: 'Conditions',
    kind: 'json',
    hint: 'Such as [{"attribute": "tenant", "values": ["north"]}]',
  },
];
const NEW_INPUTS: Input[] = [{ name: 'id', label: 'Name', required: true }, ...INPUTS];

const stored = (visit: Visit): string => at`/internal/policies/${visit.param()}`;
const all = (visit: Visit): Promise<List<Rule>> => visit.call('GET', '/internal/policies');

async function ruleOf(visit: Visit): Promise<Rule> {
  const { items } = await all(visit);
  return Problem.unlessFound(
    items.find(({ id }) => id === visit.param()),
    'policy',
  );
}

async function explain(visit: Visit): Promise<VNode> {
  const [id = '', resource, action] = ['who', 'resource', 'action'].map((name) => visit.query(name));
  const isUser = id.startsWith('usr_');
  try {
    const { roles, tenant, provider, attributes } = await visit.call<Record<string, unknown>>(
      'GET',
      at`/internal/${isUser ? 'users' : 'clients'}/${id}`,
    );
    const subject = { id, kind: isUser ? 'user' : 'client', roles, tenant, provider, attributes };
    const { allowed, reasons } = await visit.call<{ allowed: boolean; reasons: string[] }>(
      'POST',
      '/internal/policies/explain',
      { subject, resource, action },
    );
    return (
      <Alert kind={allowed ? 'success' : 'warning'}>
        {sentence(`${allowed ? 'Allowed' : 'Denied'}: ${reasons.join('; ') || 'no reason is given'}`)}
      </Alert>
    );
  } catch (error) {
    if (error instanceof Problem) return <Alert>{sentence(error.message)}</Alert>;
    throw error;
  }
}

async function list(visit: Visit): Promise<Shown> {
  const [rules, { provider }] = [await all(visit), visit.by.config.authorization];
  const body = (
    <>
      {provider === 'casbin' ? (
        <>
          <Filters visit={visit}>
            <Filter visit={visit} label="Any field contains" />
          </Filters>
          <Listing
            visit={visit}
            list={pageOf(visit, rules)}
            empty={['No policies yet', 'Roles alone decide. A policy adds an exception, or a condition.']}
            columns={{
              Policy: ({ id, description }) => (
                <>
                  <Link to={at`/policies/${id}`}>{id}</Link>
                  {description && <small>{description}</small>}
                </>
              ),
              Effect: ({ effect }) => <Badge of={effect} />,
              Subject: ({ subject }) => <code>{subject}</code>,
              On: ({ resource, action }) => <Tags of={[resource, action]} />,
              When: ({ conditions }) =>
                conditions
                  .map(({ attribute, operator, values }) => `${attribute} ${operator} ${values.join(', ')}`)
                  .join(' and ') || 'Always',
            }}
          />
        </>
      ) : (
        <Empty title={`The provider ${provider} decides`}>
          For rules with conditions and denials, set <code>authorization.provider: casbin</code>.
        </Empty>
      )}
      <Panel title="Explain a decision">
        {visit.query('who') && (await explain(visit))}
        <Filters visit={visit} submit="Explain">
          <Filter visit={visit} name="who" label="Subject id or client id" />
          <Filter visit={visit} name="resource" label="Resource" hint="scope" />
          <Filter visit={visit} name="action" label="Action" hint="invoices:write" />
        </Filters>
      </Panel>
    </>
  );
  return {
    title: 'Policies',
    body,
    actions: provider === 'casbin' && visit.can('policies:write') && (
      <Link class="button primary" to="/new/policies">
        New policy
      </Link>
    ),
  };
}

function blank(visit: Visit, refused?: Problem): Shown {
  visit.need('policies:write');
  return {
    title: 'New policy',
    body: (
      <Editor visit={visit} to="/new/policies" inputs={NEW_INPUTS} refused={refused} submit="Create policy" />
    ),
  };
}

async function detail(visit: Visit, refused?: Problem): Promise<Shown> {
  const rule = await ruleOf(visit);
  const [path, mayWrite] = [at`/policies/${rule.id}`, visit.can('policies:write')];
  return {
    title: rule.id,
    body: (
      <Editor
        visit={visit}
        to={path}
        inputs={INPUTS}
        record={rule}
        refused={refused}
        submit={mayWrite && 'Save'}
      />
    ),
    actions: mayWrite && (
      <Confirm
        to={`${path}/delete`}
        label="Delete"
        question={`Delete ${rule.id}?`}
        effect="It stops applying within two seconds."
      />
    ),
  };
}

export const policyScreens: Screens = {
  'GET /policies': list,
  'GET /new/policies': blank,
  'POST /new/policies': saving(
    blank,
    doing(
      'POST',
      () => '/internal/policies',
      () => '/policies?done=created',
      ({ form }) => toBody(NEW_INPUTS, form),
    ),
  ),
  'GET /policies/:id': detail,
  'POST /policies/:id': saving(detail, async (visit) => {
    await visit.call('PUT', stored(visit), toReplacement(INPUTS, await ruleOf(visit), visit.form));
    return '/policies?done=saved';
  }),
  'POST /policies/:id/delete': doing('DELETE', stored, () => '/policies?done=deleted'),
};
