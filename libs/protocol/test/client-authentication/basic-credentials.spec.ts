import { expect, test } from 'vitest';
import { fc } from '../../../../test/support/properties.ts';
import { readBasicCredentials } from '../../src/client-authentication/basic-credentials.ts';

const header = (text, encoding) => `Basic ${Buffer.from(text, encoding).toString('base64')}`;
const formEncode = (text) => new URLSearchParams({ '': text }).toString().slice(1);
const secrets = fc.string({
  unit: fc.oneof(fc.constantFrom('%', '+', ':', ' ', '%41'), fc.string({ unit: 'grapheme', maxLength: 1 })),
});

test('puts the form-decoded reading first', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), secrets, (clientId, secret) => {
      expect(readBasicCredentials(header(`${formEncode(clientId)}:${formEncode(secret)}`))[0]).toEqual({
        clientId,
        secret,
      });
    }),
  );
});

test('always offers the raw reading too', () => {
  fc.assert(
    fc.property(secrets, (secret) => {
      expect(readBasicCredentials(header(`id:${secret}`))).toContainEqual({ clientId: 'id', secret });
    }),
  );
  expect(readBasicCredentials(header('id:é', 'latin1'))).toEqual([{ clientId: 'id', secret: 'é' }]);
});

test.each(['', 'Basic', 'Basic !!', 'Bearer aWQ6eA==', header('no colon'), header(':no id')])(
  'finds nothing in %j',
  (text) => {
    expect(readBasicCredentials(text)).toEqual([]);
  },
);
