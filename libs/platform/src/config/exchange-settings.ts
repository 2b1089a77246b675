import { z } from 'zod';
import { issuerProblem } from './addresses.js';
import { DAY, duration, MINUTE, path, section } from './fields.js';

function names(description: string): z.ZodArray<z.ZodString> {
  return z.array(z.string(), 'is required').min(1, 'must not be empty').meta({ description });
}

const rule = z.object({
  claims: z
    .record(z.string(), z.string(), 'is required')
    // An issuer such as a CI service signs for all of its customers.
    .refine(
      (claims) => Object.values(claims).some((pattern) => /[^*]/.test(pattern)),
      'must limit at least one claim',
    )
    .meta({
      description:
        'What each claim must be; `*` stands for any text. A nested claim is named as `outer/inner`.',
    }),
  clients: names('The clients that may use this rule.'),
  scopes: names("The most that such a token gets, within the client's scopes."),
});

const trustedIssuer = z.object({
  issuer: z.string('is required').meta({
    description: 'The `iss` of its tokens. Its keys are found by discovery, unless there is a `jwksFile`.',
  }),
  jwksFile: path('Its keys, for a site with no path to it. The file is read again when it changes.'),
  audience: z.string('is required').meta({ description: 'What `aud` must hold.' }),
  lifetime: duration(5 * MINUTE, 'The most that a token from the exchange lives.', 1, DAY),
  rules: z.array(rule, 'is required').min(1, 'must not be empty'),
});

export const tokenExchange = section({
  trustedIssuers: z
    .array(
      trustedIssuer.refine(
        ({ issuer, jwksFile }) => jwksFile ?? !issuerProblem(issuer),
        'needs an https issuer, or a jwksFile',
      ),
    )
    .refine(
      (all) =>
        new Set(all.map(({ issuer, audience }) => JSON.stringify([issuer, audience]))).size === all.length,
      'has one issuer twice with the same audience. Put the rules into one entry',
    )
    .default([]),
});
