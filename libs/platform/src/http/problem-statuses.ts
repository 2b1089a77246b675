// The comments on the statuses become docs/reference/error-codes.md, so run `npm run docs:update` after changing one.

interface ProblemStatuses {
  /**
   * The URL, the query or the body is malformed, has an unknown field, or exceeds a [limit](limits.md).
   * @remedy Correct the fields that `detail` and `errors` name.
   */
  400: unknown;
  /**
   * The credential is missing, wrong, expired or revoked.
   * @remedy Send a valid API key, access token or admin certificate.
   */
  401: unknown;
  /**
   * The caller lacks a permission, is confined to other tenants, or may not take this step of an approval.
   * @remedy Read `detail` for what is missing. `authority whoami` shows what a credential may do.
   */
  403: unknown;
  /**
   * There is no such record, or no route with this path and method.
   * @remedy Check the id, the path and the method.
   */
  404: unknown;
  /**
   * The endpoint does not take this method. Only the OAuth endpoints answer 405; the admin API answers 404.
   * @remedy Use a method from the `Allow` header.
   */
  405: unknown;
  /**
   * The request conflicts with the present state: a name is taken, a quota is used up, or the record forbids the change.
   * @remedy Resolve the conflict that `detail` describes. Repeating the request does not help.
   */
  409: unknown;
  /**
   * The request body is too large.
   * @remedy Send a smaller body.
   */
  413: unknown;
  /**
   * The body is compressed, or its `Content-Type` is not JSON.
   * @remedy Send uncompressed `application/json`.
   */
  415: unknown;
  /**
   * A [rate limit](rate-limits.md) was reached.
   * @remedy Retry after the seconds in `Retry-After`.
   */
  429: unknown;
  /**
   * The server failed unexpectedly.
   * @remedy Search the server's log for the `traceId`.
   */
  500: unknown;
  /**
   * The store, a plugin or a signing key is unavailable, or the server is too busy.
   * @remedy Retry after the seconds in `Retry-After`. `/ready` names a part that is down.
   */
  503: unknown;
}

/** Every HTTP status with which a request can be refused. */
export type ProblemStatus = keyof ProblemStatuses;
