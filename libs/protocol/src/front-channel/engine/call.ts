import type { ClientMetadata, InteractionResults } from 'oidc-provider';

export const PROMPTS = ['none', 'login', 'consent', 'select_account'];

/** One request to oidc-provider, with all that it may know. */
export interface Call {
  client: ClientMetadata;
  isFapi: boolean;
  requiresPkce: boolean;
  /** The parameters of an authorization request that is to be checked. */
  params?: Record<string, string>;
  /** Whether they came to `/par`. */
  isPushed?: boolean;
  /** In place of `params`: a request that has been decided, and is to be answered. */
  decided?: {
    params: Record<string, string | undefined>;
    result: InteractionResults;
    issueCode?: () => Promise<string>;
  };
}

export interface Outcome {
  /** The request has passed every check. */
  isValid: boolean;
  /** The request object has the client's signature, and its issuer, audience and times are right. */
  isVerified: boolean;
  error?: unknown;
  /** Where oidc-provider would send the browser. */
  location?: string;
}

export type Run = (call: Call) => Promise<Outcome>;
