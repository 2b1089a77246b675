import { once } from 'node:events';
import { createServer, IncomingMessage, ServerResponse, type Server } from 'node:http';
import type { Express, Request, Response } from 'express';
import { messageOf, type Config, type Seconds } from '#config';

const TIMEOUTS = {
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 5000,
  // Longer than the 60 s for which common proxies keep an idle connection, so that they close it first.
  keepAliveTimeout: 65_000,
};

const LISTEN_ERRORS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Set server.port, or AUTHORITY__SERVER__PORT',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** The HTTP listener, which can stop without cutting a request short. */
export class Listener {
  private readonly server: Server;
  private draining = false;

  constructor(app: Express) {
    const isDraining = (): boolean => this.draining;
    // Express changes the prototype of every request and response, which makes V8 drop its optimised code.
    // Objects that are born with the prototype that it wants spare it the change.
    class AppRequest extends IncomingMessage {}
    class AppResponse extends ServerResponse<AppRequest> {
      override writeHead(status: number, ...rest: unknown[]): this {
        if (isDraining()) this.shouldKeepAlive = false;
        return super.writeHead(status, ...(rest as []));
      }
    }
    app.request = Object.setPrototypeOf(AppRequest.prototype, app.request) as Request;
    app.response = Object.setPrototypeOf(AppResponse.prototype, app.response) as Response;
    this.server = createServer(
      { ...TIMEOUTS, IncomingMessage: AppRequest, ServerResponse: AppResponse as typeof ServerResponse },
      app,
    );
  }

  async listen({ host, port }: Config['server']): Promise<void> {
    try {
      await once(this.server.listen({ host, port }), 'listening');
    } catch (error) {
      const cause = LISTEN_ERRORS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
      throw new Error(`Cannot listen on ${host} port ${port}: ${cause}`, { cause: error });
    }
  }

  /** Takes no new connection, and closes each open one after its running request. Answers whether all ended in time. */
  async drain(timeout: Seconds): Promise<boolean> {
    this.draining = true;
    let inTime = true;
    const deadline = setTimeout(() => {
      inTime = false;
      this.server.closeAllConnections();
    }, timeout * 1000);
    await once(this.server.close(), 'close');
    clearTimeout(deadline);
    return inTime;
  }
}
