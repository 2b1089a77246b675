import { z } from 'zod';

function text(description: string): z.ZodString {
  return z.string('is required').meta({ description });
}

export const settingsSchema = z.object({
  issuer: text("The upstream provider's issuer URL.").regex(
    /^(https:\/\/.|http:\/\/(127(\.\d+){3}|localhost|\[::1\])(:\d+)?(\/|$))/,
    'must be an https URL, unless on loopback',
  ),
  clientId: text(
    "Authority's client id at the upstream provider. Register `<Authority's issuer>/callback/<plugin name>` there as its redirect URI.",
  ),
  clientSecret: z
    .string()
    .optional()
    .meta({ description: 'The secret of that client, if it has one.', writeOnly: true }),
  label: text("The provider's name on the sign-in page. By default it is the plugin's name.").optional(),
  scopes: z.array(z.string()).default(['openid', 'profile', 'email']).meta({
    description:
      'The scopes to request from the provider. Add `offline_access` if the provider needs that scope to issue a refresh token.',
  }),
  promptConsent: z.boolean().default(true).meta({
    description:
      'Whether to send `prompt=consent` when `offline_access` is requested. Without the prompt, a provider may ignore that scope.',
  }),
  usernameClaim: text('The claim that is used as the username.').default('preferred_username'),
  requiredClaims: z.record(z.string(), z.string()).default({}).meta({
    description:
      'Claims that a user must have to sign in. Each claim must equal the given value, or be a list that contains it.',
  }),
  tenant: text('The tenant to which all users of this provider belong.').optional(),
  roles: z
    .array(
      z.object({
        claim: text('The claim to look at, such as `groups`. Name a nested claim as `realm_access.roles`.'),
        value: text('The value that the claim must equal or, if it is a list, contain.'),
        role: text('The role that a matching user gets.'),
      }),
    )
    .default([]),
  trustFor: z.number().min(1).default(86_400).meta({
    description:
      "How long a user's status and claims are trusted when the provider cannot be asked again, because it issued no refresh token or no new ID token.",
    format: 'duration',
  }),
});

export type Settings = z.output<typeof settingsSchema>;
