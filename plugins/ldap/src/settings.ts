import { FilterParser } from 'ldapts';
import { z } from 'zod';
import { isCaFile } from './ca-file.js';

function text(description: string): z.ZodString {
  return z.string('is required').meta({ description });
}

function isFilter(filter: string): boolean {
  try {
    return Boolean(FilterParser.parseString(filter));
  } catch {
    return false;
  }
}

function filter(fallback: string, description: string): z.ZodDefault<z.ZodString> {
  return text(description).refine(isFilter, 'must be an LDAP filter').default(fallback);
}

export const settingsSchema = z
  .object({
    url: text('`ldaps://…`, or `ldap://…` with `startTls`. Only loopback may do without TLS.').regex(
      /^ldaps?:\/\/[^/]+\/?$/i,
      'must be ldaps://host or ldap://host',
    ),
    startTls: z
      .boolean()
      .default(false)
      .meta({ description: 'Whether an `ldap://` connection is turned into TLS before anything is sent.' }),
    caFile: z.string().refine(isCaFile, 'must be a file with a certificate in PEM').optional().meta({
      description: "The CA of the directory's certificate, in PEM: by default Node's own list.",
      format: 'path',
    }),
    bindDn: text('The account that searches. Without it, searches are anonymous.').optional(),
    bindPassword: z.string().optional().meta({ description: 'Its password.', writeOnly: true }),
    userBase: text('Where users are searched for.'),
    userFilter: filter('(objectClass=person)', 'Who may sign in. A user who no longer matches is inactive.'),
    usernameAttribute: text('What is typed as the name. Active Directory has `sAMAccountName`.').default(
      'uid',
    ),
    idAttribute: text('Never changes, and is never reused. Active Directory has `objectGUID`.').default(
      'entryUUID',
    ),
    emailAttribute: text('Gives `email`.').default('mail'),
    displayNameAttribute: text('Gives `name`.').default('cn'),
    claims: z
      .record(z.string(), z.string())
      .default({})
      .meta({ description: 'Further claims for the scope `profile`, each with its attribute.' }),
    tenant: text('The tenant of all its users.').optional(),
    groupBase: text('Where groups are searched for. Without it, users have no roles.').optional(),
    groupFilter: filter('(objectClass=*)', 'What counts as a group.'),
    memberAttribute: text("Holds the DNs of a group's members, which may be groups.").default('member'),
    roles: z
      .array(
        z.object({ group: text("A group's DN."), role: text('The role of its members, direct or nested.') }),
      )
      .default([]),
  })
  .refine(({ url, startTls }) => !(startTls && /^ldaps/i.test(url)), 'must not have startTls with ldaps://')
  .refine(
    ({ url, startTls }) =>
      startTls || /^(ldaps:|ldap:\/\/(127(\.\d+){3}|localhost|\[::1\])(:\d+)?\/?$)/i.test(url),
    'needs ldaps:// or startTls, or passwords would travel in the clear',
  )
  .refine(
    ({ bindDn, bindPassword }) => Boolean(bindDn) === Boolean(bindPassword),
    'needs bindDn and bindPassword together',
  )
  .refine(({ roles, groupBase }) => roles.length === 0 || groupBase, 'needs groupBase for its roles');

export type Settings = z.output<typeof settingsSchema>;
