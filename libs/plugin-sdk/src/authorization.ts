/** Who a question is about. */
export interface PolicySubject {
  id: string;
  kind: 'user' | 'client' | 'apiKey' | 'certificate';
  /** Its own, and those that it is a member of. */
  roles: string[];
  /** What a key or certificate carries. The server never allows it more, whatever the answer. */
  permissions?: string[];
  tenant?: string;
  /** A user's plugin, and attributes. */
  provider?: string;
  attributes?: Record<string, string>;
}

/**
 * An admin permission such as `clients:write` is the resource `clients` and the action `write`; `admin` is `admin` and
 * `all`. A token's scope is the resource `scope`, and an action to be approved the resource `action`.
 */
export interface Question {
  subject: PolicySubject;
  resource: string;
  action: string;
  /** `clientId` for a scope. For an action also `audience`, `constraints` and `legal_basis`. */
  context?: Record<string, unknown>;
}

export interface Decision {
  allowed: boolean;
  /** For the audit trail, and for the caller of an admin route. */
  reasons: string[];
  /** Set it on a denial that only means "I could not find out", so that nobody concludes that the subject is powerless. */
  undecided?: boolean;
  /** For an action: raises the tier that the configuration gives it. */
  risk?: 'low' | 'medium' | 'high';
}

export interface AuthorizationCapability {
  decide(question: Question): Promise<Decision>;
}
