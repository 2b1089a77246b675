import { expect, test } from 'vitest';
import { orderedId } from '#platform/storage';
import { fc } from '../../../../test/support/properties.ts';
import { Draft } from '../../src/bundles/draft.ts';
import { bytesOf, toLine } from '../../src/bundles/line.ts';
import { Shares } from '../../src/bundles/shares.ts';

const NOW = new Date('2030-01-01T12:00:00Z');
const ROOMY = { subjectBytes: 1e6, clientBytes: 1e6, tenantBytes: 1e6, unknownBytes: 1e6 };
const at = (seconds) => new Date(NOW.getTime() + seconds * 1000);

// A name's first letter is its tenant: n for north, s for south and g for none.
const tenantOf = (id) => ({ n: 'north', s: 'south' })[id[0]];
const CLIENTS = ['n-app', 'n-job', 's-app', 'g-app'];
const USERS = ['n', 's', 'g'].flatMap((tenant) => [1, 2, 3, 4].map((index) => `${tenant}-user-${index}`));

const token = fc
  .record({
    clientId: fc.constantFrom(...CLIENTS),
    user: fc.option(fc.constantFrom(...USERS), { nil: undefined }),
    type: fc.constantFrom('access_token', 'access_token', 'action_token', 'refresh_token'),
    ageMs: fc.integer({ min: 1, max: 60_000 }),
    isRevoked: fc.boolean(),
    note: fc.nat(400),
  })
  .map(({ user, ageMs, ...fields }) => {
    const createdAt = new Date(NOW.getTime() - ageMs);
    const subjectId = user ?? fields.clientId;
    const sub = fields.type === 'action_token' && !user ? 'spiffe://workload' : subjectId;
    return { ...fields, subjectId, sub, createdAt, tokenId: orderedId(createdAt) };
  });
const tokens = fc.array(token, { maxLength: 600, size: 'max' });
const wideEntries = fc.uniqueArray(
  fc.record({
    target: fc.constantFrom(
      ...CLIENTS.map((id) => ['client', id]),
      ...[...USERS, ...CLIENTS].map((id) => ['subject', id]),
    ),
    liftedAgo: fc.option(fc.nat(70), { nil: undefined }),
  }),
  { selector: ({ target }) => target.join(), maxLength: 6 },
);
const share = fc.integer({ min: 1, max: 30_000 });
const limits = fc.record({ subjectBytes: share, clientBytes: share, tenantBytes: share, bundleBytes: share });

function entriesOf(all, wide = []) {
  const cause = { revokedAt: NOW, revokedReason: 'policy', version: 1 };
  return [
    ...all
      .filter(({ isRevoked }) => isRevoked)
      .map(({ tokenId, type, clientId, subjectId, note }) => ({
        ...{ ...cause, category: 'token', revocationId: tokenId, tokenType: type, clientId, subjectId },
        ...{ expiresAt: at(600), revokedReasonDescription: 'n'.repeat(note) || undefined },
      })),
    ...wide.map(({ target: [category, revocationId], liftedAgo }) => ({
      ...{ ...cause, category, revocationId },
      reinstatedAt: liftedAgo === undefined ? undefined : at(-liftedAgo),
    })),
  ];
}

/** The rule of the verifiers, written out afresh. */
function refusedBy(entries) {
  const until = new Map(
    entries.map((each) => [each.category + each.revocationId, each.reinstatedAt ?? Infinity]),
  );
  return ({ tokenId, sub, clientId, createdAt }) =>
    [`token${tokenId}`, `subject${sub}`, `client${clientId}`].some(
      (id) => Math.floor(createdAt / 1000) * 1000 < until.get(id),
    );
}

async function drafted(all, entries, given, folds = []) {
  const draft = new Draft(entries.map(toLine), folds);
  await draft.leaveOutNeedless();
  const spansOf = ({ category, revocationId, reinstatedAt = Infinity }) =>
    all
      .filter((each) => each.type !== 'refresh_token' && each[`${category}Id`] === revocationId)
      .filter(({ createdAt }) => createdAt < reinstatedAt)
      .map(({ clientId, createdAt }) => ({ clientId, issuedAt: +createdAt, expiresAt: +at(600) }));
  const background = {
    isUnknown: () => false,
    tenantsOf: async (_, ids) => new Map(ids.map((id) => [id, tenantOf(id)])),
    tokensDeniedBy: async (lines) => new Map(lines.map((line) => [line, spansOf(line.entry)])),
  };
  await new Shares(draft, { ...ROOMY, ...given }, background, NOW).enforce();
  return draft;
}

test('whatever the shares, no revoked token gets through, a target has one entry, and the whole fits', async () => {
  await fc.assert(
    fc.asyncProperty(tokens, wideEntries, limits, async (all, wide, given) => {
      const stored = entriesOf(all, wide);
      const revoked = all.filter(({ type }) => type !== 'refresh_token').filter(refusedBy(stored));
      const first = await drafted(all, stored, given);
      // As after the folds are stored, and the token entries that they stand for are deleted.
      const published = new Set(first.entries().map(({ revocationId }) => revocationId));
      const kept = stored.filter((each) => each.category !== 'token' || published.has(each.revocationId));
      const second = await drafted(all, kept, given, [...first.newFolds.values()]);

      for (const draft of [first, second]) {
        const entries = draft.entries();
        expect(revoked.filter(refusedBy(entries))).toEqual(revoked);
        expect(new Set(entries.map((each) => each.category + each.revocationId)).size).toBe(entries.length);
        const isOnlyClients = entries.every(({ category }) => category === 'client');
        expect(bytesOf(draft.lines) <= given.bundleBytes || isOnlyClients).toBe(true);
      }
    }),
  );
});

test("a tenant's revoked users fold into its client, though that has no entry yet", async () => {
  const users = USERS.filter((id) => tenantOf(id) === 'north');
  const all = users.map((subjectId) => ({ clientId: 'n-app', subjectId, sub: subjectId, createdAt: at(-5) }));
  const stored = entriesOf(
    [],
    users.map((id) => ({ target: ['subject', id] })),
  );
  const draft = await drafted(all, stored, { tenantBytes: 200 });
  expect(draft.entries()).toMatchObject([{ category: 'client', revocationId: 'n-app' }]);
  expect(all.filter(refusedBy(draft.entries()))).toEqual(all);
});

test('a fold lasts as long as any token that is left out for its sake', async () => {
  await fc.assert(
    fc.asyncProperty(tokens, limits, async (all, given) => {
      const [early, late] = [all.filter(({ note }) => note % 2), all.filter(({ note }) => !(note % 2))];
      const { folds } = await drafted(all, entriesOf(early), given);
      const longLived = entriesOf(late).map((entry) => ({ ...entry, expiresAt: at(9000) }));
      const draft = await drafted(all, longLived, given, [...folds.values()]);
      const stored = new Map([...folds, ...draft.newFolds]);
      const later = new Draft(
        draft
          .entries()
          .filter(({ category }) => category === 'token')
          .map(toLine),
        [...stored.values()].filter(({ expiresAt }) => new Date(expiresAt) >= at(9000)),
      );
      const revoked = late.filter(({ isRevoked, type }) => isRevoked && type !== 'refresh_token');
      expect(revoked.filter(refusedBy(later.entries()))).toEqual(revoked);
    }),
  );
});

test('the shares of a tenant, its clients and its users are kept at no cost to the tokens of other tenants, or of none', async () => {
  await fc.assert(
    fc.asyncProperty(tokens, limits, async (all, { bundleBytes, ...given }) => {
      const isNorth = ({ clientId, subjectId }) => (tenantOf(clientId) ?? tenantOf(subjectId)) === 'north';
      const possible = all.filter(({ clientId, subjectId }) =>
        `${clientId[0]}${subjectId[0]}`.match(/g|(.)\1/),
      );
      const draft = await drafted(possible, entriesOf(possible.filter(isNorth)), given);
      expect(possible.filter((each) => !isNorth(each)).filter(refusedBy(draft.entries()))).toEqual([]);
    }),
  );
});
