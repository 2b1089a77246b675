import { HttpException, Injectable } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Audit, toAuditEvent, type AuditEventName, type Happening } from '../audit/index.js';
import { originOf, Problem, type Origin, type ProblemStatus } from '../http/index.js';
import {
  addressKey,
  RateLimitedError,
  RateLimiter,
  StorageBudget,
  storedBytes,
} from '../rate-limit/index.js';
import { UnavailableError } from '../storage/index.js';
import { Logger } from '../telemetry/index.js';

const RETRY_AFTER_OUTAGE_SECONDS = 2;

export interface Refusal {
  status: ProblemStatus;
  /** For the caller. */
  detail: string;
  /** For the audit trail. */
  reason: string;
  /** The error to answer for: the one thrown, or the rate limit that took its place. */
  error: unknown;
}

export interface RefusedRequest {
  request: Request;
  response: Response;
  /** Whether the caller had proved who they are. */
  authenticated: boolean;
  /** Another limit bounds how many such events there are, so this one is stored whatever its address has cost. */
  alwaysStored?: boolean;
  /** For a credential that nobody could guess. A flood is then spared the store, but still gets its true answer. */
  unguessable?: boolean;
  /** The audit event for this refusal, if it is to have one. */
  describe?: (refusal: Refusal) => Happening<Extract<AuditEventName, `${string}.refused` | 'admin.call'>>;
}

function classify(error: unknown): Refusal {
  const refusal = (status: ProblemStatus, detail: string, reason = detail): Refusal => ({
    status,
    detail,
    reason,
    error,
  });
  if (error instanceof Problem)
    return refusal(error.status, error.message, typeof error.cause === 'string' ? error.cause : undefined);
  if (error instanceof RateLimitedError) return refusal(429, error.message);
  if (error instanceof UnavailableError) return refusal(503, error.summary, error.message);
  // The framework's own messages repeat the URL, which may hold a secret.
  if (error instanceof HttpException && error.getStatus() === 404)
    return refusal(404, 'There is no such route');
  if (error instanceof HttpException && error.getStatus() === 400)
    return refusal(400, 'The URL is malformed');
  return refusal(500, 'The server failed. Its log has the cause, under this trace id');
}

/** What every failed request goes through, whatever form its answer takes. */
@Injectable()
export class Refusals {
  constructor(
    private readonly limiter: RateLimiter,
    private readonly budget: StorageBudget,
    private readonly audit: Audit,
    private readonly logger: Logger,
  ) {}

  /** Counts, logs and audits the failure, and sets the headers that its answer needs. */
  async settle(
    thrown: unknown,
    { request, response, authenticated, alwaysStored, unguessable, describe }: RefusedRequest,
  ): Promise<Refusal> {
    const origin = originOf(request);
    let refusal = classify(thrown);
    let overLimit = thrown;
    const isFailure = !authenticated && refusal.status < 429;
    if (describe && isFailure) {
      await this.limiter.spend('failures', addressKey(origin)).catch((error: unknown) => {
        overLimit = error;
        if (!unguessable) refusal = classify(error);
      });
    }
    const { status, reason, error } = refusal;
    if (status === 500) this.logger.error('A request failed', { traceId: origin.traceId, error });
    if (describe) {
      const happening = { ...describe(refusal), reason };
      const isFlood = overLimit instanceof RateLimitedError && !overLimit.isFirst;
      // Failed authentications have a limit of their own, so that other refusals cannot crowd them out.
      const isStored =
        !isFlood && status !== 503 && (isFailure || alwaysStored || (await this.hasRoom(origin, happening)));
      await (isStored ? this.audit.record(happening) : this.audit.logOnly(happening));
    }
    if (response.headersSent) return refusal;
    if (error instanceof Problem) response.set(error.headers);
    if (error instanceof RateLimitedError) response.setHeader('Retry-After', error.retryAfter);
    if (status === 503) response.setHeader('Retry-After', RETRY_AFTER_OUTAGE_SECONDS);
    // Reads off the rest of the body, so that the caller gets to see the answer.
    request.resume();
    return refusal;
  }

  private hasRoom(origin: Origin, happening: Happening): Promise<boolean> {
    return this.budget.spend('refusalBytes', origin, storedBytes(toAuditEvent(happening, new Date()))).then(
      () => true,
      () => false,
    );
  }
}
