import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, generatedTlsPath, Jobs, type Config } from '#platform';
import { readAnchors, readServerPair, readTrustBundle, type TrustBundle } from './files.js';
import { Watched } from './watched.js';

/** Reads the files that the configuration names, without making any. */
export function checkCertificateFiles(config: Config): void {
  const { senderConstraints, spiffe } = config.security;
  if (config.server.tls.cert) readServerPair(config);
  if (config.server.tls.clientCa) readAnchors(config.server.tls.clientCa);
  if (senderConstraints.mtls.enabled)
    senderConstraints.mtls.allowedCertificateAuthorities.forEach(readAnchors);
  for (const { bundle } of spiffe.trustDomains) readTrustBundle(bundle);
}

/** Whom the operator trusts to vouch for callers. Each file is read again when it changes. */
@Injectable()
export class Anchors {
  private readonly clientFiles: Watched<Buffer[]>[];
  private readonly adminFiles: Watched<Buffer[]>[];
  private readonly ownFiles: Watched<Buffer[]>[];
  private readonly bundles: Map<string, Watched<TrustBundle>>;

  constructor(@Inject(CONFIG) config: Config, jobs: Jobs) {
    const watch = <T>(path: string, read: (path: string) => T): Watched<T> => {
      const watched = new Watched([path], () => read(path));
      jobs.every(1, `read ${path}`, () => Promise.resolve(watched.refresh()));
      return watched;
    };
    const {
      senderConstraints: { mtls },
      spiffe,
    } = config.security;
    const generated = config.server.tls.generate ? [generatedTlsPath(config, 'ca.crt')] : [];
    this.clientFiles = (mtls.enabled ? [...mtls.allowedCertificateAuthorities, ...generated] : []).map(
      (path) => watch(path, readAnchors),
    );
    this.ownFiles = generated.map((path) => watch(path, readAnchors));
    this.adminFiles = [config.server.tls.clientCa ?? []].flat().map((path) => watch(path, readAnchors));
    this.bundles = new Map(
      spiffe.trustDomains.map(({ name, bundle }) => [name, watch(bundle, readTrustBundle)]),
    );
  }

  forClients(): Buffer[] {
    return this.clientFiles.flatMap(({ value }) => value);
  }

  forAdmins(): Buffer[] {
    return [...this.adminFiles, ...this.ownFiles].flatMap(({ value }) => value);
  }

  /** Those whose certificates may be a workload's. */
  forWorkloads(): Buffer[] {
    return [
      ...this.forClients(),
      ...this.ownFiles.flatMap(({ value }) => value),
      ...[...this.bundles.values()].flatMap(({ value }) => value.anchors),
    ];
  }

  bundleOf(spiffeId: string): TrustBundle | undefined {
    return this.bundles.get(spiffeId.split('/')[2] ?? '')?.value;
  }
}
