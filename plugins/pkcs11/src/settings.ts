import { z } from 'zod';

export const settingsSchema = z.object({
  library: z.string('is required').meta({ description: "The vendor's PKCS#11 library.", format: 'path' }),
  tokenLabel: z.string('is required').meta({ description: 'The label of the token that holds the keys.' }),
  pin: z
    .string('is required')
    .meta({ description: "The token's user PIN. Give it in the environment.", writeOnly: true }),
});

export type Settings = z.output<typeof settingsSchema>;
