import type { RoleView } from '#directory';
import { Field, Form, PERMISSIONS, Problem, type List } from '#platform';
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
  pageOf,
  Panel,
  saving,
  Table,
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
  { name: 'permissions', label: 'Permissions', kind: 'checks', options: optionsOf(PERMISSIONS) },
  {
    name: 'scopes',
    label: 'Reserved scopes',
    kind: 'lines',
    hint: 'Only roles that list a scope may have it. One on each line; * stands for any text.',
  },
  {
    name: 'actions',
    label: 'Reserved actions',
    kind: 'lines',
    hint: 'The same, for actions that need approval.',
  },
];

const stored = (visit: Visit): string => at`/internal/roles/${visit.param()}`;
const saved = (visit: Visit): string => at`/roles/${visit.param()}?done=saved`;
const all = (visit: Visit): Promise<List<RoleView>> => visit.call('GET', '/internal/roles');

async function list(visit: Visit): Promise<Shown> {
  const body = (
    <>
      <Filters visit={visit}>
        <Filter visit={visit} label="Name, permission or member contains" />
      </Filters>
      <Listing
        visit={visit}
        list={pageOf(visit, await all(visit))}
        empty={['No roles', '']}
        columns={{
          Role: ({ role, builtIn, description }) => (
            <>
              <Link to={at`/roles/${role}`}>{role}</Link> {builtIn && <Badge of="built in" />}
              {description && <small>{description}</small>}
            </>
          ),
          Permissions: ({ permissions }) => <Tags of={permissions} most={3} />,
          Reserves: ({ scopes, actions }) => <Tags of={[...scopes, ...actions]} />,
          'Added members': ({ members }) => members.length,
        }}
      />
    </>
  );
  return {
    title: 'Roles',
    body,
    actions: visit.can('policies:write') && (
      <Link class="button primary" to="/new/roles">
        New role
      </Link>
    ),
  };
}

function blank(visit: Visit, refused?: Problem): Shown {
  visit.need('policies:write');
  return {
    title: 'New role',
    body: (
      <Editor
        visit={visit}
        to="/new/roles"
        inputs={[{ name: 'role', label: 'Name', required: true }, ...INPUTS]}
        refused={refused}
        submit="Create role"
      />
    ),
  };
}

async function detail(visit: Visit, refused?: Problem): Promise<Shown> {
  const role = await visit.call<RoleView>('GET', stored(visit));
  const [path, mayWrite] = [at`/roles/${role.role}`, visit.can('policies:write')];
  const mayEdit = mayWrite && !role.builtIn;
  const { members, formerMembers = [] } = role;
  const body = (
    <>
      <Editor
        visit={visit}
        to={path}
        inputs={INPUTS}
        record={role}
        refused={refused}
        submit={mayEdit && 'Save'}
      />
      <Panel title="Added members">
        <p class="muted">They have this role, besides those whose own record names it.</p>
        {members.length + formerMembers.length > 0 && (
          <Table
            items={[...members, ...formerMembers]}
            columns={{
              Member: (member) => (
                <>
                  <code>{member}</code>
                  {formerMembers.includes(member) && (
                    <small>Was deleted. Only this role's denials apply to a client with this id.</small>
                  )}
                </>
              ),
              Actions: (member) =>
                mayWrite && (
                  <Confirm
                    to={path + at`/members/${member}/remove`}
                    class="small danger"
                    label="Remove"
                    question={`Remove ${member}?`}
                    effect={
                      formerMembers.includes(member)
                        ? "This role's denials no longer apply to it."
                        : 'It loses what this role gives.'
                    }
                  />
                ),
            }}
          />
        )}
        {mayWrite && (
          <Form action={`/console${path}/members`} class="filters">
            <Field label="Subject id, client id or role:name" name="member" required />
            <button>Add member</button>
          </Form>
        )}
      </Panel>
    </>
  );
  const actions = mayEdit && (
    <Confirm
      to={`${path}/delete`}
      label="Delete"
      question={`Delete ${role.role}?`}
      effect="A scope or action that only this role reserves becomes open to all."
    />
  );
  return {
    title: role.role,
    lead: role.builtIn && 'Built in: only its members can be changed.',
    body,
    actions,
  };
}

/** Any other name would stand for a client of that id, which whoever makes it first would own. */
async function memberOf(visit: Visit): Promise<string> {
  const typed = visit.form.get('member')?.trim() ?? '';
  if (/^(usr_|role:|api-key:|certificate:|$)/.test(typed)) return typed;
  await visit.call('GET', at`/internal/clients/${typed}`).catch((error: unknown) => {
    throw error instanceof Problem && error.status === 404
      ? new Problem(
          400,
          "There is no client with this id. For a user, give the subject id from the user's page",
        )
      : error;
  });
  return typed;
}

export const roleScreens: Screens = {
  'GET /roles': list,
  'GET /new/roles': blank,
  'POST /new/roles': saving(blank, async (visit) => {
    const name = visit.form.get('role')?.trim() ?? '';
    if (/^\.{0,2}$/.test(name)) throw Problem.ofField('role', 'must not be empty, . or ..');
    if ((await all(visit)).items.some(({ role }) => role === name))
      throw Problem.ofField('role', 'is taken', 409);
    await visit.call('PUT', at`/internal/roles/${name}`, toBody(INPUTS, visit.form));
    return at`/roles/${name}?done=created`;
  }),
  'GET /roles/:id': detail,
  'POST /roles/:id': saving(detail, async (visit) => {
    const current = await visit.call('GET', stored(visit));
    await visit.call('PUT', stored(visit), toReplacement(INPUTS, current, visit.form));
    return saved(visit);
  }),
  'POST /roles/:id/delete': doing('DELETE', stored, () => '/roles?done=deleted'),
  'POST /roles/:id/members': async (visit) => {
    await visit.call('POST', `${stored(visit)}/members`, { member: await memberOf(visit) });
    return saved(visit);
  },
  'POST /roles/:id/members/:member/remove': doing(
    'DELETE',
    (visit) => stored(visit) + at`/members/${visit.param('member')}`,
    saved,
  ),
};
