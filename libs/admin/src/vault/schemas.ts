import { z } from 'zod';
import { pageQuery, pathName, secret, setOf, tenantQuery, text } from '#platform';

export const newCredential = z.strictObject({
  name: pathName(),
  type: text()
    .toLowerCase()
    .default('password')
    .meta({ description: 'What it is for, such as `redfish` or `ssh`.' }),
  username: text().optional(),
  secret: secret(),
  tags: setOf(text()).default([]),
  tenant: text().optional(),
});

export const credentialPatch = z.strictObject({
  type: text().toLowerCase().optional(),
  username: text().nullish(),
  secret: secret().optional(),
  tags: setOf(text()).optional(),
});

export const credentialQuery = z.strictObject({
  ...pageQuery,
  ...tenantQuery,
  type: text().toLowerCase().optional(),
  tag: text().optional(),
});

export const credentialView = z.object({
  name: z.string(),
  type: z.string(),
  username: z.string().optional(),
  tags: z.array(z.string()),
  tenant: z.string().optional(),
  createdAt: z.iso.datetime(),
  updatedAt: z.iso.datetime(),
});

export const revealed = credentialView.extend({ secret: z.string() });

export type NewCredential = z.output<typeof newCredential>;
export type CredentialPatch = z.output<typeof credentialPatch>;
export type CredentialQuery = z.output<typeof credentialQuery>;
export type CredentialView = z.output<typeof credentialView>;
