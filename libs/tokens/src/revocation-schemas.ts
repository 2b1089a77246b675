import { z } from 'zod';
import { oneOf, pageQuery, text, textMap } from '#http';
import { publishedEntry } from '#revocation';
import { REVOCATION_CATEGORIES, REVOCATION_REASONS } from '#storage';

export const newRevocation = z.strictObject({
  category: oneOf(REVOCATION_CATEGORIES),
  revocationId: text()
    // It would be published in the bundle.
    .refine(
      (id) => !/^(eyJ[\w-]*\.|(rt|ac|dc)_[\w-]{43})/.test(id),
      'must be the id of a token, not the token itself',
    )
    .meta({ description: "A token's `jti` or `tokenId`, a subject id, a client id or a key id." }),
  reason: oneOf(REVOCATION_REASONS),
  reasonDescription: text(1024).optional(),
  metadata: textMap(20, 256)
    // BSON gives such names a meaning, and a store must be able to move to MongoDB.
    .refine(
      (given) => !Object.keys(given).some((name) => /^(\$|_bsontype$)/.test(name)),
      'must have no name that starts with $, nor _bsontype',
    )
    .optional(),
});

export const revocationQuery = z.strictObject({
  ...pageQuery,
  category: oneOf(REVOCATION_CATEGORIES).optional(),
});

export const addedRevocation = publishedEntry.extend({
  known: z
    .boolean()
    .meta({ description: 'False if the store has nothing of this id. It is revoked all the same.' }),
});

export type NewRevocation = z.output<typeof newRevocation>;
export type RevocationQuery = z.output<typeof revocationQuery>;
export type AddedRevocation = z.output<typeof addedRevocation>;
