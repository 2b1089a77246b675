import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { ConfigError, DURATION_FORMS, loadConfig, parseDuration, replaceFiles } from '#platform/config';
import { adminCommand, printCall, type AdminOptions } from '../admin-api.js';
import { certificateIn } from '../client-credentials.js';
import { repeated, withConfigOption, withJsonOption } from '../options.js';
import { printItem, type OutputOptions } from '../output.js';

interface IssueOptions extends OutputOptions {
  config?: string;
  admin?: boolean;
  san?: string[];
  lifetime: string;
  output: string;
}

const MAX_LIFETIME_SECONDS = 3650 * 86_400;

async function issue(typed: string, { admin, san, output, ...options }: IssueOptions): Promise<void> {
  const [name, lifetime] = [typed.trim(), parseDuration(options.lifetime)];
  if (!/^[^\p{Cc}]{1,64}$/u.test(name)) throw new ConfigError('The name must have 1 to 64 characters');
  if (!lifetime || lifetime > MAX_LIFETIME_SECONDS)
    throw new ConfigError(`--lifetime must be ${DURATION_FORMS}, of up to ten years`);
  const base = name.replace(/[^\w@-]+/g, '_');
  const [certificate, key] = [resolve(output, `${base}.crt`), resolve(output, `${base}.key`)];
  const taken = [certificate, key].find(existsSync);
  if (taken) throw new Error(`${taken} exists already. Move it, or give another --output`);

  const { issueCertificate } = await import('#trust/certificates');
  const issued = await issueCertificate(await loadConfig({ file: options.config }), {
    kind: admin ? 'admin' : 'client',
    name,
    alternativeNames: san,
    lifetime,
  });
  replaceFiles(output, { [`${base}.key`]: issued.key, [`${base}.crt`]: issued.cert }, 0o600);
  const { subject, fingerprint256: thumbprint, validTo } = new X509Certificate(issued.cert);
  printItem(
    {
      certificate,
      key,
      subject: subject.split('\n').reverse().join(),
      thumbprint,
      expiresAt: new Date(validTo).toISOString(),
    },
    options,
  );
}

async function revoke(
  file: string,
  { reason, ...options }: AdminOptions & { reason: string },
): Promise<void> {
  const certificate = certificateIn(file);
  if ((await import('#trust/certificates')).isOwnClientCertificate(certificate))
    throw new Error(
      `${file} is not an administrator's certificate. To stop a client's, change its binding or disable the client`,
    );
  await printCall(options, 'POST', ['revocations'], {
    category: 'subject',
    revocationId: `certificate:${certificate.fingerprint256.replaceAll(':', '').toLowerCase()}`,
    reason,
  });
}

export function addCertsCommands(program: Command): void {
  const certs = program
    .command('certs')
    .description(
      'issue certificates from the CA that server.tls.generate made, and revoke those of administrators',
    );
  withJsonOption(
    withConfigOption(
      certs
        .command('issue <name>')
        .description("on the server's host: make a certificate with the common name <name>, and its key"),
    ),
  )
    .option('--admin', "make an administrator's certificate, not a client's")
    .option('--san <name>', 'a DNS name, address or URI; may be repeated', repeated)
    .option('--lifetime <duration>', 'how long the certificate is valid', '90d')
    .option('--output <folder>', 'where <name>.crt and <name>.key go', '.')
    .action(issue);
  adminCommand(certs, 'revoke <file>', "refuse the administrator's certificate in <file> from now on")
    .option('--reason <reason>', 'compromised, rotation, policy or lifecycle', 'lifecycle')
    .action(revoke);
}
