import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { allPages, openStore, orderedId, pruneStore, tokenStatus, UnavailableError } from '#platform/storage';
import { fc } from '../../../../test/support/properties.ts';
import { withDatabase } from '../../../../test/support/stores.ts';
import { MAX_SCANNED } from '../../src/storage/token-store.ts';

const DAY = 86_400_000;
const inDays = (days) => new Date(Date.now() + days * DAY);
const AWKWARD = ['{"$ne":null}', "' OR ''='", '$where', 'a.b', '%', 'line\nbreak', 'é😀'];

export function aToken(fields = {}) {
  const createdAt = fields.createdAt ?? new Date();
  const defaults = {
    type: 'access_token',
    subjectId: 's',
    clientId: 'c',
    scope: [],
    audience: ['api'],
    grantType: 'password',
    status: 'valid',
  };
  return { tokenId: orderedId(createdAt), ...defaults, createdAt, expiresAt: inDays(1), ...fields };
}

export function anEntry(fields = {}) {
  return {
    category: 'token',
    revocationId: randomUUID(),
    revokedAt: new Date(),
    revokedReason: 'policy',
    version: 1,
    ...fields,
  };
}

async function collect(fetch, limit) {
  const all = [];
  for await (const items of allPages(fetch, limit)) all.push(...items);
  return all;
}

/** What every driver must do. `newStore` gives the connection string of an empty store. */
export function storeContract(newStore) {
  test('a search among very many tokens is cut into bounded pages, which together miss none', async () => {
    const large = await openStore(newStore());
    const tokens = Array.from({ length: MAX_SCANNED + 3 }, (_, index) =>
      aToken({ createdAt: new Date(index + 1), expiresAt: inDays(index < 4 ? -1 : 1) }),
    );
    for (let from = 0; from < tokens.length; from += 2000)
      await large.tokens.insert(tokens.slice(from, from + 2000));
    for (const filter of [{ status: 'expired' }, { status: 'expired', clientId: 'c' }]) {
      const fetch = (request) => large.tokens.page(filter, request, new Date());
      expect(await fetch({ limit: 10 })).toEqual({ items: [tokens[3], tokens[2]], next: tokens[2].tokenId });
      expect(await collect(fetch, 10)).toEqual(tokens.slice(0, 4).reverse());
    }
    await large.close();
  });

  // Two connections stand for two replicas.
  let store, other;
  const race = (count, attempt) =>
    Promise.all(Array.from({ length: count }, (_, index) => attempt(index % 2 ? store : other, index)));
  beforeAll(async () => {
    const connectionString = newStore();
    [store, other] = await Promise.all([openStore(connectionString), openStore(connectionString)]);
  });
  afterAll(() => Promise.all([store.close(), other.close()]));

  describe('tokens', () => {
    test('come back exactly as they were stored', async () => {
      const full = aToken({
        scope: ['a', 'b'],
        tenant: 't',
        keyId: 'k',
        familyId: 'f',
        secretHash: 'h',
        authenticatedAt: new Date(1),
        successorId: 'n',
        revokedAt: new Date(2),
        revokedReason: 'policy',
        revokedReasonDescription: 'why',
        revokedMetadata: { ticket: '$1' },
      });
      const bare = aToken();
      await store.tokens.insert([full, { ...bare, tenant: undefined }]);
      expect(await other.tokens.get(full.tokenId)).toStrictEqual(full);
      expect(await other.tokens.get(bare.tokenId)).toStrictEqual(bare);
      expect(await other.tokens.get('unknown')).toBeUndefined();
    });

    test('keep their named claims, with and without conditions', async () => {
      const common = { clientId: 'named', claims: { idToken: ['email'], userinfo: [] } };
      const code = aToken({ ...common, createdAt: new Date(2), conditions: { nonce: 'n' } });
      const access = aToken({ ...common, createdAt: new Date(1) });
      await store.tokens.insert([code, access]);
      expect(await other.tokens.get(code.tokenId)).toStrictEqual(code);
      const { items } = await other.tokens.page({ clientId: 'named' }, { limit: 10 }, new Date());
      expect(items).toStrictEqual([code, access]);
    });

    test('are all stored when written at once, and a repeated id harms no other', async () => {
      const first = aToken({ clientId: 'burst', status: 'revoked' });
      await store.tokens.insert([first]);
      await race(200, (each, index) =>
        each.tokens.insert([index % 10 ? aToken({ clientId: 'burst' }) : { ...first, status: 'valid' }]),
      );
      expect(
        (await store.tokens.page({ clientId: 'burst' }, { limit: 1000 }, new Date())).items,
      ).toHaveLength(181);
      expect((await store.tokens.get(first.tokenId)).status).toBe('revoked');
    });

    test('are consumed by exactly one of 50 callers', async () => {
      const token = aToken({ type: 'refresh_token' });
      await store.tokens.insert([token]);
      const results = await race(50, (each, index) =>
        each.tokens.consume(token.tokenId, `next-${index}`, new Date()),
      );
      const winner = results.findIndex(({ outcome }) => outcome === 'consumed');
      expect(results.toSpliced(winner, 1).map(({ outcome, token }) => [outcome, token?.successorId])).toEqual(
        Array(49).fill(['replayed', `next-${winner}`]),
      );
    });

    test('cannot be consumed when unknown, expired or revoked', async () => {
      const tokens = [aToken({ expiresAt: inDays(-0.1) }), aToken({ status: 'revoked' })];
      await store.tokens.insert(tokens);
      for (const { tokenId } of [...tokens, aToken()]) {
        expect(await store.tokens.consume(tokenId, 'next', new Date())).toEqual({ outcome: 'missing' });
      }
    });

    test('keep their first revocation', async () => {
      const [token, bystander] = [aToken(), aToken()];
      await store.tokens.insert([token, bystander]);
      const first = { revokedAt: new Date(), revokedReason: 'compromised', revokedMetadata: { 'a.b': 'c' } };
      await store.tokens.revoke([token.tokenId, 'unknown'], first);
      await store.tokens.revoke([token.tokenId], { revokedAt: new Date(), revokedReason: 'policy' });
      expect(await other.tokens.get(token.tokenId)).toEqual({ ...token, ...first, status: 'revoked' });
      expect(await other.tokens.get(bystander.tokenId)).toEqual(bystander);
    });

    test('are listed newest first under any filter, with odd ids taken as text', async () => {
      const keyId = randomUUID();
      const fields = {
        subjectId: fc.constantFrom(...AWKWARD.slice(0, 3)),
        clientId: fc.constantFrom(...AWKWARD.slice(3)),
        familyId: fc.constantFrom('one', 'two'),
        type: fc.constantFrom('access_token', 'refresh_token'),
      };
      const stored = fc.record({
        ...fields,
        status: fc.constantFrom('valid', 'revoked'),
        expiresAt: fc.constantFrom(inDays(-0.1), inDays(1)),
      });
      const tokens = fc
        .sample(stored, 120)
        .map((sample, index) => aToken({ ...sample, keyId, createdAt: new Date(Date.now() - index * 1000) }));
      await store.tokens.insert(tokens);
      const filters = fc.record(
        { ...fields, status: fc.constantFrom('valid', 'revoked', 'expired') },
        { requiredKeys: [] },
      );
      await fc.assert(
        fc.asyncProperty(filters, fc.integer({ min: 5, max: 60 }), async (filter, limit) => {
          const now = new Date();
          const matches = (token) =>
            Object.entries(filter).every(
              ([field, value]) => ({ ...token, status: tokenStatus(token, now) })[field] === value,
            );
          expect(
            await collect((request) => other.tokens.page({ ...filter, keyId }, request, now), limit),
          ).toEqual(tokens.filter(matches));
        }),
        { numRuns: 60 },
      );
    });
  });

  describe('revocations', () => {
    test('are stored once for a target, and found by category and id', async () => {
      const entries = AWKWARD.map((revocationId) =>
        anEntry({ category: 'client', revocationId, metadata: { note: revocationId } }),
      );
      const inserted = await race(10, (each) => each.revocations.insert(entries));
      expect(inserted.reduce((sum, count) => sum + count)).toBe(entries.length);
      expect(
        await other.revocations.find([entries[0], { ...entries[1], category: 'subject' }]),
      ).toStrictEqual([entries[0]]);
    });

    test('are deleted by category and id', async () => {
      const [gone, kept] = ['token', 'client'].map((category) =>
        AWKWARD.map((id) => anEntry({ category, revocationId: `deleted ${id}` })),
      );
      await store.revocations.insert([...gone, ...kept]);
      await store.revocations.delete([]);
      await store.revocations.delete(gone);
      expect(new Set(await other.revocations.find([...gone, ...kept]))).toEqual(new Set(kept));
    });

    test('are paged whole, or by category', async () => {
      const added = ['client', 'key', 'subject'].flatMap((category) =>
        AWKWARD.map((id) => anEntry({ category, revocationId: `paged ${id}` })),
      );
      await store.revocations.insert(added);
      const paged = async (category) =>
        (await collect((request) => other.revocations.page(request, category), 4)).filter(
          ({ revocationId }) => revocationId.startsWith('paged '),
        );
      expect(new Set(await paged())).toEqual(new Set(added));
      expect(new Set(await paged('key'))).toEqual(
        new Set(added.filter(({ category }) => category === 'key')),
      );
    });

    test('are replaced by exactly one of 20 callers', async () => {
      const entry = anEntry({ settleAt: inDays(-1) });
      await store.revocations.insert([entry, anEntry({ settleAt: inDays(1) })]);
      expect(await store.revocations.due(new Date(), 10)).toEqual([entry]);
      const results = await race(20, (each, index) =>
        each.revocations.replace({ ...entry, settleAt: undefined, clientId: `${index}`, version: 2 }),
      );
      expect(results.filter(Boolean)).toHaveLength(1);
      expect(await store.revocations.find([entry])).toEqual([
        { ...entry, settleAt: undefined, clientId: `${results.indexOf(true)}`, version: 2 },
      ]);
      expect(await store.revocations.due(new Date(), 10)).toEqual([]);
    });
  });

  describe('records', () => {
    test('hold any JSON under any id', async () => {
      await fc.assert(
        fc.asyncProperty(fc.string({ unit: 'binary' }), fc.jsonValue(), async (suffix, value) => {
          const id = `${randomUUID()}\0${suffix}`;
          await store.collection('meta').insert(id, value);
          const found = await other.collection('meta').get(id);
          expect([found.id, JSON.stringify(found.value)]).toEqual([id, JSON.stringify(value)]);
          expect(await other.collection('keys').get(id)).toBeUndefined();
        }),
        { numRuns: 50 },
      );
    });

    test.each([
      ['a free id', undefined],
      ['an expired id', inDays(-0.1)],
    ])('give %s to exactly one of 50 callers', async (id, expiredAt) => {
      if (expiredAt) await store.collection('meta').insert(id, 'old', expiredAt);
      const results = await race(50, (each, index) => each.collection('meta').insert(id, index));
      expect(results.filter(Boolean)).toHaveLength(1);
      expect((await store.collection('meta').get(id)).value).toBe(results.indexOf(true));
    });

    test('lose none of 30 simultaneous updates', async () => {
      await race(30, (each) => each.collection('meta').update('counter', (count = 0) => count + 1));
      expect((await store.collection('meta').get('counter')).value).toBe(30);
    });

    test('refuse a stale version, even after the id was deleted and used again', async () => {
      const records = store.collection('meta');
      await records.insert('again', 1);
      const { version } = await records.get('again');
      expect(
        (await race(10, (each) => each.collection('meta').delete('again', version))).filter(Boolean),
      ).toHaveLength(1);
      await records.insert('again', 2);
      expect([await records.replace('again', version, 3), await records.delete('again', version)]).toEqual([
        false,
        false,
      ]);
      expect((await records.get('again')).value).toBe(2);
    });

    test('are absent once expired, before any pruning', async () => {
      const records = store.collection('meta');
      await records.insert('brief', 1, inDays(1));
      await records.replace('brief', (await records.get('brief')).version, 2, inDays(-0.1));
      expect([await records.get('brief'), await records.delete('brief')]).toEqual([undefined, false]);
      expect((await records.page({ limit: 5 }, 'brief')).items).toEqual([]);
    });

    test('are paged by prefix in the order of their bytes', async () => {
      const characters = fc.constantFrom('a', 'B', '%', '.', 'é', '\ud7ff', '\uffff', '😀', '\u{10ffff}');
      const ids = [...new Set(fc.sample(fc.string({ unit: characters, minLength: 1, maxLength: 3 }), 150))];
      await Promise.all(ids.map((id) => store.collection('subjects').insert(id, 0)));
      ids.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
      await fc.assert(
        fc.asyncProperty(fc.string({ unit: characters, maxLength: 2 }), async (prefix) => {
          const found = await collect((request) => other.collection('subjects').page(request, prefix), 7);
          expect(found.map(({ id }) => id)).toEqual(ids.filter((id) => id.startsWith(prefix)));
        }),
        { numRuns: 60 },
      );
    });
  });

  test('gives a mark to exactly one of 50 claims, and again once it has expired', async () => {
    const winners = async (id, expiresAt) =>
      (await race(50, (each) => each.claim(id, expiresAt))).filter(Boolean).length;
    await store.claim('expired mark', inDays(-1));
    expect(await Promise.all([winners('mark', inDays(1)), winners('expired mark', inDays(1))])).toEqual([
      1, 1,
    ]);
    expect(await winners('mark', inDays(1))).toBe(0);
  });

  test('prunes a month of traffic, and keeps what is inside its retention', async () => {
    const connectionString = newStore();
    const fresh = await openStore(connectionString);
    const month = Array.from({ length: 1500 }, (_, index) =>
      aToken({ expiresAt: inDays(-1.01 - index / 50) }),
    );
    const kept = [
      aToken(),
      aToken({ expiresAt: inDays(-0.9) }),
      aToken({ status: 'revoked', expiresAt: inDays(-29) }),
    ];
    await fresh.tokens.insert([...month, ...kept, aToken({ status: 'revoked', expiresAt: inDays(-31) })]);
    const entries = [
      anEntry({ category: 'client' }),
      anEntry({ expiresAt: inDays(-29) }),
      anEntry({ expiresAt: inDays(-31) }),
    ];
    await fresh.revocations.insert(entries);
    for (const days of [-8, -6, -5])
      await fresh.audit.append({ eventId: orderedId(inDays(days)), event: `${days}` });
    for (const days of [-1, 1]) await fresh.collection('plugin_state').insert(`${days}`, 0, inDays(days));

    expect(
      await pruneStore(
        fresh,
        { expiredTokens: 86_400, revokedTokens: 30 * 86_400, audit: 7 * 86_400 },
        new Date(),
      ),
    ).toBe(1504);
    expect(new Set((await fresh.tokens.page({}, { limit: 10 }, new Date())).items)).toEqual(new Set(kept));
    expect(new Set(await fresh.revocations.find(entries))).toEqual(new Set(entries.slice(0, 2)));
    expect((await collect((request) => fresh.audit.page(request), 1)).map(({ event }) => event)).toEqual([
      '-5',
      '-6',
    ]);
    expect(await fresh.collection('plugin_state').get('1')).toBeDefined();
    await fresh.close();
  });

  test('finishes waiting writes when it closes, and is then unavailable rather than empty', async () => {
    const connectionString = newStore();
    const [first, token] = [await openStore(connectionString), aToken()];
    await Promise.all([first.tokens.insert([token]), first.close()]);
    await expect(first.tokens.get(token.tokenId)).rejects.toThrow(UnavailableError);
    await expect(first.tokens.insert([aToken()])).rejects.toThrow(UnavailableError);
    const second = await openStore(connectionString);
    expect(await second.tokens.get(token.tokenId)).toEqual(token);
    await second.close();
  });

  test('refuses a schema from a newer release', async () => {
    const connectionString = newStore();
    await (await openStore(connectionString)).close();
    await withDatabase(connectionString, {
      sqlite: (database) => database.exec('PRAGMA user_version = 99'),
      mongodb: (database) => database.collection('authority_schema').updateOne({}, { $set: { version: 99 } }),
    });
    await expect(openStore(connectionString)).rejects.toThrow(/schema version 99.*newer release/);
  });
}
