/** The fields of an event as it is written. */
export interface CommonFields {
  /** When the event was written, in RFC 3339 and UTC. */
  time: string;
  /** Tells an audit event from the other lines of the log. */
  audit: true;
  /** A version 7 UUID. Within one process, a later event has a greater id. */
  eventId: string;
  /** The event's name, such as `token.issued`. */
  event: string;
  /** Whether the request or the action succeeded. */
  outcome: 'success' | 'failure';
  /** The request's trace id, from its `traceparent` header or generated. The response has it in `X-Trace-Id`. */
  traceId?: string;
  /** Where the request came from. */
  network?: {
    /** The caller's IP address. Behind a trusted proxy it is taken from `X-Forwarded-For`. */
    remoteIp?: string;
  };
  /** The operator, invite or plugin that acted. */
  actor?: string;
  /** The client concerned. In a refusal it may be only what the caller claimed. */
  client_id?: string;
  /** The subject (`sub`) concerned: a user, or a client that acts for itself. */
  subjectId?: string;
  /** The username that was sent. It is recorded only if such a user exists. */
  username?: string;
  /** Why the request failed. It may say more than the caller was told. */
  reason?: string;
  /** Further facts, which depend on the event. */
  details?: object;
  /** Which fields of this event are personal data, such as `subjectId` and `network.remoteIp`. */
  personalFields: string[];
  /** Marks a log line whose event was not stored: the store was down, the response was 503, or the caller was over a rate limit. */
  stored?: false;
  /** The event's place in a hash chain. Only the stored event has it; the log line does not. */
  chain?: {
    /** Identifies the chain. Each server process writes a chain of its own. */
    id: string;
    /** The event's position in the chain, from 1. */
    seq: number;
    /** The SHA-256 of the chain's previous event, in base64url. */
    prev?: string;
    /** The time of the previous event, in milliseconds since the epoch. */
    prevAt?: number;
  };
}
