import type { VNode } from 'preact';
import { Time, type List } from '#platform';
import type { KeyView } from '#trust';
import {
  at,
  Badge,
  Confirm,
  doing,
  ReasonFields,
  revoking,
  Select,
  Table,
  type Screens,
  type Shown,
  type Visit,
} from '../shell/index.js';

const ORDER = ['next', 'active', 'retired'];
const MONTH_MS = 30 * 86_400_000;

/** When it signs, or is expected to. A key with no end in sight has none. */
function signingTime(key: KeyView, keys: KeyView[]): [string | undefined, string | undefined] {
  const active = keys.find(({ status, algorithm }) => status === 'active' && algorithm === key.algorithm);
  return key.status === 'next'
    ? [key.activatesAt ?? active?.rotatesAt, undefined]
    : [key.activatedAt ?? key.createdAt, key.retiredAt ?? key.rotatesAt];
}

function Timeline({ of: key, keys }: { of: KeyView; keys: KeyView[] }): VNode {
  const now = Date.now();
  const times = keys.flatMap((each) =>
    [each.createdAt, ...signingTime(each, keys)].flatMap((time) => (time ? Date.parse(time) : [])),
  );
  const [first, last] = [Math.min(now - MONTH_MS / 3, ...times), Math.max(now, ...times) + MONTH_MS];
  const place = (time: string | undefined): number =>
    (100 * ((time ? Date.parse(time) : last) - first)) / (last - first);
  const bar = (from: string | undefined, to: string | undefined, style: string): VNode | false =>
    from !== undefined && (
      <rect
        class={style}
        x={`${place(from)}%`}
        width={`${Math.max(1.5, place(to) - place(from))}%`}
        y="6"
        height="10"
        rx="3"
      />
    );
  const today = `${place(new Date(now).toISOString())}%`;
  return (
    <svg class="timeline" height="22" aria-hidden="true">
      {bar(
        key.createdAt,
        key.status === 'retired' ? key.removedAfter : signingTime(key, keys)[1],
        'published',
      )}
      {bar(...signingTime(key, keys), key.status)}
      <line x1={today} x2={today} y1="0" y2="22" />
    </svg>
  );
}

function When({ of: key, keys }: { of: KeyView; keys: KeyView[] }): VNode {
  const [from, to] = signingTime(key, keys);
  const [words, time] =
    key.status === 'next'
      ? ['Signs from', from]
      : key.status === 'active'
        ? ['Signs until', to]
        : ['Published until', key.removedAfter];
  return (
    <small>
      {words}{' '}
      {time ? <Time value={time} /> : key.status === 'retired' ? 'you remove it' : 'the next rotation'}
    </small>
  );
}

async function list(visit: Visit): Promise<Shown> {
  const { items } = await visit.call<List<KeyView>>('GET', '/internal/signing/keys');
  const keys = items.toSorted(
    (a, b) => a.algorithm.localeCompare(b.algorithm) || ORDER.indexOf(a.status) - ORDER.indexOf(b.status),
  );
  const mayWrite = visit.can('signing:write');
  const body = (
    <Table
      items={keys}
      columns={{
        Key: ({ keyId, algorithm, source }) => (
          <>
            <strong>{algorithm}</strong> <span class="muted">from the {source}</span>
            <small>
              <code>{keyId}</code>
            </small>
          </>
        ),
        Status: ({ status }) => <Badge of={status} />,
        Timeline: (key) => (
          <>
            <Timeline of={key} keys={keys} />
            <When of={key} keys={keys} />
          </>
        ),
        Actions: ({ keyId, status, algorithm }) =>
          mayWrite &&
          visit.can('revocations:write') && (
            <Confirm
              to={at`/keys/${keyId}/withdraw`}
              class="small danger"
              label="Withdraw"
              question={`Withdraw the ${status} ${algorithm} key?`}
              effect={`Everything that ${keyId} signed is revoked, and it leaves the key set. An active key is replaced first. This cannot be undone.`}
            >
              <ReasonFields />
            </Confirm>
          ),
      }}
    />
  );
  const actions = mayWrite && (
    <Confirm
      to="/keys"
      class="primary"
      label="Rotate"
      question="Sign with the next key?"
      effect="No request fails, and tokens of the present key stay valid."
    >
      <Select
        label="The key of"
        name="of"
        options={[
          ['', 'Access tokens and bundles'],
          ['idTokens', 'ID tokens'],
        ]}
      />
    </Confirm>
  );
  return {
    title: 'Signing keys',
    lead: 'A pale bar shows while a key is published, a solid one while it signs. The line is today.',
    body,
    actions,
  };
}

export const keyScreens: Screens = {
  'GET /keys': list,
  'POST /keys': doing(
    'POST',
    () => '/internal/signing/rotate',
    () => '/keys?done=rotated',
    ({ form }) => (form.get('of') ? { idTokensOnly: true } : {}),
  ),
  'POST /keys/:id/withdraw': revoking('key', () => '/keys?done=withdrawn'),
};
