import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { Request } from 'express';
import { mergeMap, type Observable } from 'rxjs';
import { z } from 'zod';
import { Audit } from '../audit/index.js';
import { parseInput, readJson, text } from '../http/index.js';
import { callOf, describeCall } from './admin-call.js';
import { adminRouteOf, successStatus } from './admin-route.js';
import { AccessControl, authorize, maySeeAnswer } from './operator.js';
import { withhold } from './withholding.js';

const pathParameters = z.record(z.string(), text());
const noQuery = z.strictObject({});

/** Once the caller is known: authorizes an admin call, parses it by its route's contract, and audits its success. */
@Injectable()
export class AdminCallInterceptor implements NestInterceptor {
  constructor(
    private readonly accessControl: AccessControl,
    private readonly audit: Audit,
  ) {}

  async intercept(context: ExecutionContext, next: CallHandler<unknown>): Promise<Observable<unknown>> {
    const request = context.switchToHttp().getRequest<Request>();
    const route = adminRouteOf(context.getHandler());
    if (!route) throw new Error('This route has no @Requires');
    const call = callOf(request);
    request.params = parseInput(pathParameters, { ...request.params });
    await authorize(this.accessControl, call.caller, route, request.params);
    call.query = parseInput(route.query ?? noQuery, { ...request.query });
    if (route.body) call.body = parseInput(route.body, await readJson(request));
    // Before the change, which may give the caller more, and which an outage of the policy must not follow.
    const seesAll = await maySeeAnswer(this.accessControl, call.caller, route, request.params);
    return next.handle().pipe(
      mergeMap(async (answer) => {
        await this.audit.record(describeCall(request, successStatus(route), answer));
        if (seesAll) return answer;
        return withhold(route, { ...(answer as object) }, { ...(call.body as object), ...request.params });
      }),
    );
  }
}
