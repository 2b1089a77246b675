// Nothing here opens a connection.
import { expect, test } from 'vitest';
import { fc } from '../../../../test/support/properties.ts';
import { allowedDestination } from '../../src/outbound/destination.ts';
import { isPublicAddress } from '../../src/outbound/public-addresses.ts';

const words = (text) => text.trim().split(/\s+/);

test('special addresses are not public', () => {
  const special = words(`
    0.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 168.63.129.16 169.254.169.254 172.16.0.0
    172.31.255.255 192.0.0.192 192.0.2.1 192.88.99.1 192.168.0.1 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1
    255.255.255.255 :: ::1 fe80::1 fe80::1%eth0 fec0::1 fd00:ec2::254 ff02::1 100::1 2001::1 2001:db8::1 3fff::1
    5f00::1 64:ff9b:1::1 2606:4700::1%eth0 localhost 127.1
  `);
  expect(special.filter(isPublicAddress)).toEqual([]);
});

test('their neighbours are', () => {
  const ordinary = words(`
    1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 192.169.0.0 198.20.0.0
    223.255.255.255 2001:200::1 2606:4700::1 2A00:1450::1 64:ff9b::101:101
  `);
  expect(ordinary.filter(isPublicAddress)).toEqual(ordinary);
});

test('an IPv4 address inside an IPv6 one counts as public only through NAT64, and only if it is', () => {
  fc.assert(
    fc.property(fc.ipV4(), (address) => {
      const hex = Buffer.from(address.split('.').map(Number)).toString('hex').replace(/^.{4}/, '$&:');
      const embedded = [
        `::ffff:${address}`,
        `::ffff:${hex}`,
        `::${hex}`,
        `::ffff:0:${hex}`,
        `2002:${hex}::1`,
      ];
      expect(embedded.filter(isPublicAddress)).toEqual([]);
      expect(isPublicAddress(`64:ff9b::${hex}`)).toBe(isPublicAddress(address));
    }),
    { numRuns: 1000 },
  );
});

test.each(['127.0.0.1', '2130706433', '0x7f.1', '127.0.0.1.', '[::1]', '[::ffff:127.0.0.1]', '0'])(
  'the host %s is refused under a wildcard',
  (host) => {
    expect(() =>
      allowedDestination(`https://${host}/`, { setting: 'other.list', patterns: ['https://*'] }),
    ).toThrow('leads to a private address, and no pattern in other.list names its host');
  },
);

// The lookup of an address answers that address, and asks no name server.
test.each([
  [{ all: true }, [{ address: '1.1.1.1', family: 4 }]],
  [{}, '1.1.1.1'],
])('under a wildcard, a lookup with %j passes on a public address only', async (options, found) => {
  const { lookup } = allowedDestination('https://a.test/', { setting: 'list', patterns: ['https://*'] });
  const resolve = (host) =>
    new Promise((done) => lookup(host, options, (error, answer) => done(error ?? answer)));
  expect([await resolve('1.1.1.1'), await resolve('127.0.0.1')]).toMatchObject([
    found,
    { name: 'OutboundRefusal' },
  ]);
});
