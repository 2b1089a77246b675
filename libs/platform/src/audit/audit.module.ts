import { Global, Module } from '@nestjs/common';
import { Audit } from './audit.js';
import { Chain } from './chain.js';

@Global()
@Module({ providers: [Audit, Chain], exports: [Audit, Chain] })
export class AuditModule {}
