import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, times } from '../../support/authority.ts';
import { newCertificate } from '../../support/certificates.ts';
import { onBothStores } from '../../support/stores.ts';

onBothStores('a client with a secret, whose tokens are bound to an SVID', (driver) => {
  test('loses the tokens of a revoked SPIFFE ID, offline too, and keeps those of another @slow', async () => {
    const ids = ['spiffe://example.org/stolen', 'spiffe://example.org/sound'];
    const ca = await newCertificate({ ca: true });
    const server = await configured(driver, {
      server: { tls: { generate: true } },
      security: {
        senderConstraints: { mtls: { enabled: true, allowedCertificateAuthorities: ['ca.crt'] } },
        spiffe: { trustDomains: [{ name: 'example.org', bundle: 'ca.crt' }] },
      },
    });
    server.write('ca.crt', ca.cert);
    await server.start();
    const client = await server.createClient({
      senderConstraint: 'mtls',
      certificateBindings: ids.map((id) => ({ subjectAlternativeNames: [id] })),
    });
    const [stolen, sound] = await times(2, async (index) => ({
      identity: await newCertificate({ issuer: ca, names: [['url', ids[index]]] }),
    }));
    const { body } = await server.signIn(
      client,
      await server.createUser(),
      { scope: 'offline_access' },
      stolen,
    );
    const tokens = [
      await server.accessToken(client, {}, stolen),
      body.access_token,
      await server.accessToken(client, {}, sound),
    ];

    expect((await server.revoke('subject', ids[0])).body.known).toBe(true);
    const refused = await server.token(client, {}, stolen);
    expect([refused.status, await server.reasonOf(refused)]).toEqual([401, 'the SPIFFE ID is revoked']);
    expect((await server.token(client, {}, sound)).status).toBe(200);
    expect((await server.refresh(client, body.refresh_token, {}, sound)).body.error).toBe('invalid_grant');
    expect(await Promise.all(tokens.map((token) => server.isActive(client, token)))).toEqual([
      false,
      false,
      true,
    ]);
    const listed = (await server.bundle()).revocations.map(({ revocationId }) => revocationId);
    expect(tokens.map((token) => listed.includes(decodeJwt(token).jti))).toEqual([true, true, false]);
  });

  test('has a SPIFFE ID that an admin bound it to revoked before the first token, also when the quota for unknown ids is used up @slow', async () => {
    const server = await configured(driver, {
      revocation: { shares: { unknownBytes: 1 } },
      server: { tls: { generate: true } },
      security: { senderConstraints: { mtls: { enabled: true } } },
    });
    await server.start();
    const [bound, other] = ['spiffe://example.org/bound', 'spiffe://example.org/other'];
    const boundTo = (id) => ({
      senderConstraint: 'mtls',
      certificateBindings: [{ subjectAlternativeNames: [id] }],
    });
    await server.createClient(boundTo(bound));
    const call = await server.withKey(['clients:write', 'revocations:write']);
    const own = await call('POST', '/clients', { clientId: 'own', allowedGrantTypes: [], ...boundTo(other) });
    expect(own.status).toBe(201);
    const revoke = (revocationId) =>
      call('POST', '/revocations', { category: 'subject', revocationId, reason: 'compromised' });
    expect([(await revoke(bound)).status, (await revoke(other)).status]).toEqual([201, 409]);
  });
});
