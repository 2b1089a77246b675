import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type RequestListener, type Server } from 'node:http';
import { duplexPair, type Duplex } from 'node:stream';
import { Inject, Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { CONFIG, type Config } from '../config/index.js';
import type { Origin } from '../http/index.js';
import type { Operator } from './operator.js';

const vouchedFor = new WeakMap<Duplex, Operator>();

/** Whom a request from within this process stands for. No request from the network has such a socket. */
export function innerOperatorOf({ socket }: IncomingMessage): Operator | undefined {
  return vouchedFor.get(socket);
}

/** Calls our own routes over a pipe in memory, so that the caller meets every check, limit and audit event of any other. */
@Injectable()
export class InnerCalls {
  private server?: Server;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly host: HttpAdapterHost,
  ) {}

  async send(
    operator: Operator,
    { traceId, remoteIp }: Origin,
    method: string,
    path: string,
    body?: object,
  ): Promise<IncomingMessage> {
    const [near, far] = duplexPair();
    vouchedFor.set(Object.assign(far, { remoteAddress: remoteIp }), operator);
    near.on('close', () => far.destroy());
    // What was written before the end must still be read.
    far.on('close', () => far.writableFinished || near.destroy());
    (this.server ??= createServer(this.host.httpAdapter.getInstance<RequestListener>())).emit(
      'connection',
      far,
    );
    const sent = request({
      createConnection: () => near,
      method,
      path: new URL(this.config.issuer).pathname.replace(/\/$/, '') + path,
      headers: { 'content-type': 'application/json', traceparent: `00-${traceId}-${traceId.slice(16)}-00` },
    });
    const [answer] = (await once(sent.end(body && JSON.stringify(body)), 'response')) as [IncomingMessage];
    return answer;
  }
}
