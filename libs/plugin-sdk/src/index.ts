export type * from './context.js';
export type * from './identity.js';
export * from './plugin.js';
export * from './refusal.js';
export type * from './signing.js';
export type * from './sign-in.js';
export type * from './authorization.js';
