import { constants, X509Certificate } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, hasTls, Jobs, Logger, Metrics, suitesMissKey, type Config } from '#platform';
import { readServerPair, serverFiles } from './files.js';
import { ensureGeneratedTls } from './own-ca.js';
import { Watched } from './watched.js';

/** What the TLS listeners serve, kept current without a restart. */
@Injectable()
export class TlsContexts {
  readonly wantsCertificates: boolean;
  private readonly ciphers: string;
  private readonly pair?: Watched<{ cert: string; key: string }>;
  private readonly listeners: ((context: SecureContextOptions) => void)[] = [];

  constructor(@Inject(CONFIG) config: Config, jobs: Jobs, logger: Logger, metrics: Metrics) {
    this.ciphers = config.server.tls.ciphers.join(':');
    this.wantsCertificates =
      config.security.senderConstraints.mtls.enabled ||
      config.server.tls.generate ||
      config.server.tls.clientCa !== undefined;
    if (!hasTls(config.server.tls)) return;
    const pair = (this.pair = new Watched(serverFiles(config), () => readServerPair(config)));
    const checkSuites = (): void => {
      const keyType = new X509Certificate(pair.value.cert).publicKey.asymmetricKeyType;
      if (suitesMissKey(config.server.tls.ciphers, keyType))
        logger.warn("TLS 1.2 is off: no suite in server.tls.ciphers fits the certificate's key", { keyType });
    };
    checkSuites();
    this.onChange(checkSuites);
    metrics.gauge(
      'tls_certificate_expiry_seconds',
      "Time until the server's TLS certificate expires.",
      () => ((this.expiresAt()?.getTime() ?? 0) - Date.now()) / 1000,
    );
    if (config.server.tls.generate)
      jobs.every(3600, 'renew the certificate', () => ensureGeneratedTls(config));
    jobs.every(1, 'read the certificate', () => {
      if (pair.refresh()) {
        for (const listener of this.listeners) listener(this.current());
        logger.info("The server's certificate was read again");
      }
      return Promise.resolve();
    });
  }

  expiresAt(): Date | undefined {
    return this.pair && new Date(new X509Certificate(this.pair.value.cert).validTo);
  }

  current(): SecureContextOptions {
    // A resumed session has lost the client's chain. No CA is named, since some clients hold back a certificate
    // that is not from a named one, as a self-signed certificate never is.
    return {
      ...this.pair?.value,
      ca: [],
      minVersion: 'TLSv1.2',
      ciphers: this.ciphers,
      // Without parameters, a DHE suite that the operator lists would never be chosen.
      dhparam: 'auto',
      secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
    };
  }

  onChange(listener: (context: SecureContextOptions) => void): void {
    this.listeners.push(listener);
  }
}
