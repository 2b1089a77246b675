import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import express from 'express';
import { FirstAdministrator } from '#console';
import { SampleClient, type Sample } from '#directory';
import {
  ensurePrivateDirectory,
  hasTls,
  Logger,
  Metrics,
  openStore,
  SecretBox,
  VERSION,
  type Config,
} from '#platform';
import { ensureGeneratedTls, TlsContexts } from '#trust';
import { AppModule } from './app.module.js';
import { configureEdge } from './edge.js';
import { Listener } from './listener.js';
import { keepMemorySmall } from './memory.js';

export interface RunningServer {
  sample?: Sample;
  /** A link, at a store's first start. */
  firstAdministrator?: string;
  /** Finishes the running requests, then the background work, then closes the store. */
  stop(): Promise<void>;
}

/** @param beforeListening from then on requests may be running, so a signal must no longer end the process at once */
export async function startServer(config: Config, beforeListening: () => void): Promise<RunningServer> {
  const logger = Logger.create(config.logging);
  const { connectionString } = config.storage;
  if (connectionString.startsWith(`sqlite:${config.dataDirectory}`))
    ensurePrivateDirectory(config.dataDirectory);
  const store = await openStore(connectionString);
  const box = await SecretBox.open(config, store);

  if (config.server.tls.generate) await ensureGeneratedTls(config);

  const http = express();
  // A proxy's rule that closes /internal must not be passed by /INTERNAL. Set before the router is first used.
  http.enable('case sensitive routing');
  const options = { logger: false, abortOnError: false, bodyParser: false } as const;
  const app = await NestFactory.create(
    AppModule.on({ config, logger, store, box }),
    new ExpressAdapter(http),
    options,
  );
  configureEdge(http, config, logger, app.get(Metrics));
  await app.init();
  const sample = await app.get(SampleClient).offer();

  const listener = new Listener(http);
  beforeListening();
  await listener.listen(config.server, hasTls(config.server.tls) ? app.get(TlsContexts) : undefined);
  // Only once the port is ours, so that a start which fails does not use the link up.
  const firstAdministrator = await app.get(FirstAdministrator).offer();
  const { host, port, shutdownTimeout } = config.server;
  logger.info('Authority is ready', {
    version: VERSION,
    issuer: config.issuer,
    host,
    port,
    store: store.driver,
  });

  keepMemorySmall();

  return {
    sample,
    firstAdministrator,
    async stop() {
      logger.info('Stopping: running requests may finish');
      if (!(await listener.drain(shutdownTimeout)))
        logger.warn('Some requests did not finish within server.shutdownTimeout');
      await app.close();
      await store.close();
      logger.info('Stopped');
    },
  };
}
