import { applyDecorators, HttpCode, SetMetadata, UseGuards, UseInterceptors } from '@nestjs/common';
import { Limited } from '../rate-limit/index.js';
import { callOf } from './admin-call.js';
import { AdminCallInterceptor } from './admin-call.interceptor.js';
import { ADMIN_ROUTE, successStatus, type Requirement, type RouteContract } from './admin-route.js';
import { OperatorGuard } from './operator.guard.js';

/** Makes a route an admin route: authenticated, rate-limited, validated, audited and in the OpenAPI document. */
export function Requires(permission: Requirement, contract: RouteContract): MethodDecorator {
  return applyDecorators(
    SetMetadata(ADMIN_ROUTE, { permission, ...contract }),
    HttpCode(successStatus(contract)),
    UseGuards(OperatorGuard),
    // After the guard, so that strangers cannot use up an operator's allowance.
    Limited('internal', (request) => callOf(request).caller.subject.id),
    UseInterceptors(AdminCallInterceptor),
  );
}
