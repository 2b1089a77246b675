import { z } from 'zod';

function text(description: string): z.ZodString {
  return z.string('is required').meta({ description });
}

export const settingsSchema = z.object({
  issuer: text("The upstream provider's issuer URL.").regex(
    /^(https:\/\/.|http:\/\/(127(\.\d+){3}|localhost|\[::1\])(:\d+)?(\/|$))/,
    'must be an https URL, unless on loopback',
  ),
  clientId: text('Our client there. Its redirect URI is `<our issuer>/callback/<plugin name>`.'),
  clientSecret: z.string().optional().meta({ description: 'Its secret, if it has one.', writeOnly: true }),
  label: text("Shown on the sign-in page: by default the plugin's name.").optional(),
  scopes: z.array(z.string()).default(['openid', 'profile', 'email']).meta({
    description: 'What is asked for. Add `offline_access` if the provider needs it to give a refresh token.',
  }),
  promptConsent: z.boolean().default(true).meta({
    description:
      'Sends `prompt=consent` along with `offline_access`, without which a provider may ignore that scope.',
  }),
  usernameClaim: text('Gives the name that is shown.').default('preferred_username'),
  requiredClaims: z
    .record(z.string(), z.string())
    .default({})
    .meta({ description: 'Only users whose claims are, or hold, these values are let in.' }),
  tenant: text('The tenant of all its users.').optional(),
  roles: z
    .array(
      z.object({
        claim: text('A claim, such as `groups`; a nested one as `realm_access.roles`.'),
        value: text('What it must be or hold.'),
        role: text('The role that this gives.'),
      }),
    )
    .default([]),
  trustFor: z.number().min(1).default(86_400).meta({
    description:
      'How long what the provider said holds, where it cannot be asked again: it gave no refresh token, or no new ID token.',
    format: 'duration',
  }),
});

export type Settings = z.output<typeof settingsSchema>;
