import { STATUS_CODES } from 'node:http';
import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { originOf, Problem, sendJson } from '../http/index.js';
import { describeCall, hasCall } from './admin-call.js';
import { Refusals } from './refusals.js';
import { isAdminPath } from './route-table.js';

/** Answers every error outside the OAuth endpoints as an RFC 9457 problem document. */
@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly refusals: Refusals) {}

  async catch(thrown: unknown, host: ArgumentsHost): Promise<void> {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    const authenticated = hasCall(request);
    const isAdminCall =
      authenticated || isAdminPath(request.path) || /^\/(challenges|revocations)\b/.test(request.path);
    const { status, detail, error } = await this.refusals.settle(thrown, {
      request,
      response,
      authenticated,
      alwaysStored: authenticated,
      describe: isAdminCall ? (refusal) => describeCall(request, refusal.status) : undefined,
    });
    if (response.headersSent) return void response.destroy();
    if (status === 401 && !response.hasHeader('WWW-Authenticate'))
      response.setHeader('WWW-Authenticate', 'Bearer realm="authority"');
    const errors = error instanceof Problem ? error.errors : undefined;
    const { traceId } = originOf(request);
    const problem = { type: 'about:blank', title: STATUS_CODES[status], status, detail, errors, traceId };
    sendJson(response, status, problem, 'application/problem+json');
  }
}
