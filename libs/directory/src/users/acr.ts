/** How well a user has proved who they are, from the weakest up: with one factor, or with several. */
export const ACR_VALUES = ['pwd', 'mfa'] as const;
export type Acr = (typeof ACR_VALUES)[number];

/**
 * Only `amr` is stored, so that the two cannot disagree. RFC 8176 §2: `mfa` alone says that the factors were several,
 * so an upstream provider that lists other methods, or none, has vouched for one factor.
 */
export function acrOf(amr: unknown): Acr {
  return Array.isArray(amr) && amr.includes('mfa') ? 'mfa' : 'pwd';
}

/** Whether a sign-in by these methods is as strong as each of the levels that are asked for. */
export function meetsAcr(amr: unknown, ...required: (Acr | undefined)[]): boolean {
  const reached = ACR_VALUES.indexOf(acrOf(amr));
  return required.every((acr) => acr === undefined || reached >= ACR_VALUES.indexOf(acr));
}
