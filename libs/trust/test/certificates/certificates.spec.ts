import { join } from 'node:path';
import { expect, test } from 'vitest';
import { alternativeName, CertificateFault, checkChain, sameName } from '#trust/certificates';
import { inHours, newCertificate, SERVER_AUTH } from '../../../../test/support/certificates.ts';
import { run, temporaryFolder } from '../../../../test/support/processes.ts';
import { fc } from '../../../../test/support/properties.ts';
import { certificatesIn, readCertificate } from '../../src/certificates/certificate.ts';
import { readForwarded } from '../../src/certificates/forwarded.ts';

const root = await newCertificate({ ca: true });
const middle = await newCertificate({ ca: true, issuer: root });
const leaf = await newCertificate({ issuer: middle });
const forged = await newCertificate();
const asNginx = (text) => encodeURIComponent(text).replaceAll('%2B', '+');

test.each([
  ['nginx', asNginx(leaf.cert), [leaf]],
  ['AWS, with a chain', asNginx(leaf.chain).replaceAll('%2F', '/').replaceAll('%3D', '='), [leaf, middle]],
  ['PEM on one line', leaf.cert.replaceAll('\n', '\t'), [leaf]],
  [
    'Envoy',
    `By=spiffe://a/b;Hash=00;Cert="${encodeURIComponent(leaf.cert)}";Chain="${encodeURIComponent(leaf.chain)}";Subject="CN=a,O=b";URI=`,
    [leaf, middle],
  ],
  [
    'Envoy, after an element of the caller',
    `Cert="${encodeURIComponent(forged.cert)}",Hash=00;Cert="${encodeURIComponent(leaf.cert)}"`,
    [leaf],
  ],
  [
    'Envoy, with a subject that imitates a field',
    `Cert="${encodeURIComponent(leaf.cert)}";Subject="CN=\\",Cert=${encodeURIComponent(forged.cert)}"`,
    [leaf],
  ],
  ['Envoy, with no certificate of its own', `Cert="${encodeURIComponent(forged.cert)}",By=a`, []],
  ['Traefik', [leaf, middle].map(({ der }) => der.toString('base64')).join(), [leaf, middle]],
  [
    'Traefik, escaped',
    encodeURIComponent([leaf, middle].map(({ der }) => der.toString('base64')).join()),
    [leaf, middle],
  ],
  ['RFC 9440', `:${leaf.der.toString('base64')}:`, [leaf]],
])('reads the header of %s', (_, header, expected) => {
  expect(readForwarded(header)).toEqual(expected.map(({ der }) => der));
});

test('whatever a header or a certificate holds, it is read or refused as a fault', async () => {
  const damaged = fc
    .tuple(fc.nat(leaf.der.length), fc.uint8Array({ maxLength: 3 }))
    .map(([at, bytes]) =>
      Buffer.concat([leaf.der.subarray(0, at), bytes, leaf.der.subarray(at + 1)]).toString('base64'),
    );
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('', 'Cert=', 'By="', ':', '%'),
      fc.oneof(fc.string(), damaged),
      async (start, rest) => {
        const read = async () => Promise.all(readForwarded(start + rest).map(readCertificate));
        expect(await read().then(Array.isArray, (error) => error instanceof CertificateFault)).toBe(true);
      },
    ),
  );
  await expect(readCertificate(Buffer.concat([leaf.der, Buffer.of(0)]))).rejects.toThrow('malformed');
});

async function verdictOn(chain, anchor = root) {
  const parsed = await Promise.all(chain.map(({ der }) => readCertificate(der)));
  return checkChain(parsed, [anchor.der], new Date()).then(
    () => 'ok',
    ({ message }) => message,
  );
}

async function through(fields) {
  const issuer = await newCertificate({ ca: true, issuer: root, ...fields });
  return verdictOn([await newCertificate({ issuer }), issuer]);
}

test('a chain holds through intermediates in any order, and to an intermediate that is trusted', async () => {
  expect([
    await verdictOn([leaf, forged, root, middle]),
    await verdictOn([leaf], middle),
    await through({ pathLength: 0 }),
  ]).toEqual(['ok', 'ok', 'ok']);
});

test('a chain is refused for each fault of a CA', async () => {
  const namesake = await newCertificate({ ca: true, subject: root.subject });
  const limited = await newCertificate({ ca: true, issuer: root, pathLength: 0 });
  const below = await newCertificate({ ca: true, issuer: limited });
  expect(await verdictOn([leaf])).toContain('not issued by a trusted CA');
  expect(await verdictOn([await newCertificate({ issuer: namesake }), namesake])).toContain(
    'not issued by a trusted CA',
  );
  expect(await through({ ca: false })).toContain('not issued by a trusted CA');
  expect(await verdictOn([await newCertificate({ issuer: below }), below, limited])).toContain(
    'no chain this long',
  );
  expect(await through({ notAfter: inHours(-1) })).toContain('a CA that expired');
  expect(await through({ purposes: [SERVER_AUTH] })).toContain('not for client authentication');
  expect(await through({ hash: 'SHA-1' })).toContain('weak signature');
  expect(await through({ extensions: [['1.2.3.4', true, '0500']] })).toContain('extension 1.2.3.4');
  expect(await through({ extensions: [['2.5.29.30', false, '3009a00730058203612e62']] })).toContain(
    'extension 2.5.29.30',
  );
});

test('names compare as people type them, and no comma or escape makes one pass for another', async () => {
  const { subject } = await readCertificate(
    (await newCertificate({ subject: [{ O: ['Ex, Inc'] }, { CN: ['é'] }] })).der,
  );
  for (const typed of ['CN=é,O=Ex\\, Inc', 'o = "ex, inc", cn = É', '/O=Ex, Inc/CN=\\C3\\A9'])
    expect(sameName(typed, subject), typed).toBe(true);
  expect(sameName('CN=é', subject)).toBe(false);
  const sly = await readCertificate((await newCertificate({ subject: [{ CN: ['a,O=b'] }] })).der);
  const broken = await readCertificate(
    (await newCertificate({ subject: [{ CN: [{ utf8String: 'a\nO=b' }] }] })).der,
  );
  expect([sameName('CN=a,O=b', sly.subject), sameName('CN=a,O=b', broken.subject)]).toEqual([false, false]);
  expect([' DNS:A.example', '0:0::1', 'spiffe://a/B', 'IP Address:10.0.0.1'].map(alternativeName)).toEqual([
    'dns:a.example',
    'ip:::1',
    'uri:spiffe://a/B',
    'ip:10.0.0.1',
  ]);
});

test('sees a short curve, and a kind of name that it cannot read', async () => {
  const made = async (curve, names) => {
    const key = join(temporaryFolder(), 'key');
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:${curve} -nodes -subj /CN=a -addext subjectAltName=${names}`;
    const { stdout } = await run('openssl', [...args.split(' '), '-keyout', key]);
    const { unsupported, alternativeNames } = await readCertificate(certificatesIn(stdout)[0]);
    return [unsupported, ...alternativeNames];
  };
  expect(await made('secp224r1', 'DNS:a')).toEqual(['a weak signature or key', 'dns:a']);
  expect(await made('secp384r1', 'DNS:a,otherName:1.2.3;UTF8:b')).toEqual([undefined, 'dns:a', 'other:']);
  const sly = await newCertificate({ names: [['dns', 'a, othername:b']] });
  expect((await readCertificate(sly.der)).alternativeNames).toHaveLength(1);
});
