import { Inject, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { CONFIG, type Config } from '#config';
import { bearerCredential } from '#http';
import { loadBootstrapKey, sameDigest, sha256 } from '#secrets';

export const BOOTSTRAP_HEADER = 'x-stellaops-bootstrap-key';

/** Knows the credentials that open `/internal`. */
@Injectable()
export class Operators {
  private readonly bootstrapDigest: string | undefined;

  constructor(@Inject(CONFIG) config: Config) {
    const key = loadBootstrapKey(config);
    this.bootstrapDigest = key && sha256(key);
  }

  /** The name of the operator whose credential the request carries. */
  identify(request: Request): string | undefined {
    // An Authorization header decides alone: a bad one never falls back to another credential.
    const presented =
      request.headers.authorization === undefined ? request.get(BOOTSTRAP_HEADER) : bearerCredential(request);
    return presented && this.bootstrapDigest && sameDigest(sha256(presented), this.bootstrapDigest)
      ? 'bootstrap'
      : undefined;
  }
}
