import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Request } from 'express';
import { beginCall } from './admin-call.js';
import { innerOperatorOf } from './inner-calls.js';
import { AccessControl } from './operator.js';

@Injectable()
export class OperatorGuard implements CanActivate {
  constructor(private readonly accessControl: AccessControl) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<Request>();
    beginCall(request, innerOperatorOf(request) ?? (await this.accessControl.authenticate(request)));
    return true;
  }
}
