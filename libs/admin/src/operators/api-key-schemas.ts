import { z } from 'zod';
import { duration, futureTime, oneOf, pageQuery, PERMISSIONS, setOf, text } from '#platform';

export const newApiKey = z.strictObject({
  name: text(),
  permissions: setOf(oneOf(PERMISSIONS)).min(1, 'must not be empty'),
  tenants: setOf(text())
    .min(1, 'must not be empty')
    .optional()
    .meta({ description: "Confines it. By default the caller's own." }),
  expiresAt: futureTime().nullish(),
  personal: z.boolean().optional().meta({
    description:
      "Makes it the caller's own, as it is by default if the caller is a person. It then counts as that user in approvals, and can do no more than the user still can.",
  }),
});

export const keyRotation = z.strictObject({ retireOldAfter: duration(0, 30 * 86_400).default(0) });
export const apiKeyQuery = z.strictObject({
  ...pageQuery,
  search: text().toLowerCase().optional().meta({ description: 'A part of the name.' }),
});

export const apiKeyView = z.object({
  id: z.string(),
  name: z.string(),
  permissions: z.array(z.string()),
  tenants: z.array(z.string()).optional(),
  ownerId: z.string().optional(),
  recovery: z
    .boolean()
    .optional()
    .meta({ description: "Made on the server's host. Policy does not apply to it." }),
  seenBy: z.array(z.string()).optional().meta({
    description: 'The clients through which it was made or rotated. It cannot approve what they ask.',
  }),
  createdBy: z.string(),
  createdAt: z.iso.datetime(),
  expiresAt: z.iso.datetime().optional(),
  lastUsedAt: z.iso.datetime().optional().meta({ description: 'To the minute.' }),
  revokedAt: z.iso.datetime().optional(),
});

export const issuedApiKey = apiKeyView.extend({
  apiKey: z.string().meta({ description: 'It is never shown again.' }),
});

export type NewApiKey = z.output<typeof newApiKey>;
export type ApiKeyQuery = z.output<typeof apiKeyQuery>;
export type ApiKeyView = z.output<typeof apiKeyView>;
export type IssuedApiKey = z.output<typeof issuedApiKey>;
