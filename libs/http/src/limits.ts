/** What the server accepts at most. docs/admin-api.md lists them. */
export const LIMITS = {
  bodyBytes: 1024 * 1024,
  /** oidc-provider's own limit on a form. */
  formBytes: 56 * 1024,
  secretBytes: 1024,
  idBytes: 256,
  jsonDepth: 32,
  pageItems: 1000,
  bundleBytes: 128 * 1024 * 1024,
} as const;
