import { Global, Module } from '@nestjs/common';
import { Anchors, PresentedCertificates, TlsContexts } from '../certificates/index.js';
import { Assertions } from './assertions.js';
import { ClientCertificates } from './client-certificates.js';
import { ClientKeys } from './client-keys.js';
import { Nonces } from './nonces.js';
import { ReplayMarks } from './replay-marks.js';
import { SenderConstraints } from './sender-constraints.js';

const providers = [
  Anchors,
  Assertions,
  ClientCertificates,
  ClientKeys,
  Nonces,
  PresentedCertificates,
  ReplayMarks,
  SenderConstraints,
  TlsContexts,
];

@Global()
@Module({ providers, exports: providers })
export class SenderConstraintsModule {}
