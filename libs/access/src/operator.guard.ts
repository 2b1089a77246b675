import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Request } from 'express';
import { Problem } from '#http';
import { beginCall } from './admin-call.js';
import { BOOTSTRAP_HEADER, Operators } from './operators.js';

/** Admits operators. The bootstrap key, which is the only credential, holds every permission. */
@Injectable()
export class OperatorGuard implements CanActivate {
  constructor(private readonly operators: Operators) {}

  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<Request>();
    const actor = this.operators.identify(request);
    if (!actor)
      throw new Problem(401, `Send a valid key, as "Authorization: Bearer" or in ${BOOTSTRAP_HEADER}`);
    beginCall(request, actor);
    return true;
  }
}
