/** How well a user has proved who they are, from the weakest up: with one factor, or with several. */
export const ACR_VALUES = ['pwd', 'mfa'] as const;
export type Acr = (typeof ACR_VALUES)[number];
