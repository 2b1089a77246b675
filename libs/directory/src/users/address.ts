import { z } from 'zod';
import { text } from '#platform';
import type { Address } from '#plugin-sdk';

const MAX_ADDRESS_PART_BYTES = 1024;

function members(part: z.ZodString): Record<keyof Address, z.ZodOptional<z.ZodString>> {
  const member = part.optional();
  return {
    formatted: member,
    street_address: member,
    locality: member,
    region: member,
    postal_code: member,
    country: member,
  };
}

/** OpenID Connect Core §5.1.1. */
export const addressView = z.object(members(z.string()));

const part = text(MAX_ADDRESS_PART_BYTES);
const NAMES = Object.keys(addressView.shape).join(', ');

const inParts = z
  .strictObject({ ...members(part), streetAddress: part.optional(), postalCode: part.optional() })
  .refine((given) => Object.keys(given).length > 0, `must have at least one of ${NAMES}`)
  .refine(
    (given) => !(given.street_address && given.streetAddress) && !(given.postal_code && given.postalCode),
    'must not have a part in both of its spellings',
  )
  .meta({ minProperties: 1 });

/** An address as an operator gives it. */
export const address = z
  .union([part, inParts], `must be a text, or an object with texts named ${NAMES}`)
  .transform((given): Address => {
    if (typeof given === 'string') return { formatted: given };
    const { streetAddress, postalCode, ...parts } = given;
    return {
      ...parts,
      ...(streetAddress && { street_address: streetAddress }),
      ...(postalCode && { postal_code: postalCode }),
    };
  })
  .meta({
    description:
      'Released with the scope `address`. A text stands for `formatted`. A change replaces the whole address.',
  });
