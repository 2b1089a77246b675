import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onPath, run, temporaryFolder } from './processes.ts';

const LIBRARY = '/usr/lib/softhsm/libsofthsm2.so';

/** The library's path, if both it and the binding are there. */
export async function findSoftHsm() {
  const isBuilt = await import('pkcs11js').then(
    () => true,
    () => false,
  );
  return isBuilt && onPath('softhsm2-util') && existsSync(LIBRARY) ? LIBRARY : undefined;
}

/** A new token, in a folder that only processes with this `env` see. */
export async function newHsmToken(library) {
  const [tokens, conf] = [temporaryFolder(), join(temporaryFolder(), 'softhsm2.conf')];
  writeFileSync(conf, `directories.tokendir = ${tokens}\nlog.level = ERROR\n`);
  const env = { SOFTHSM2_CONF: conf };
  const settings = { module: 'pkcs11', library, tokenLabel: 'signing', pin: 'pin-of-the-test' };
  async function util(...args) {
    const { code, stderr } = await run('softhsm2-util', [...args, '--pin', settings.pin], {
      env: { ...process.env, ...env },
    });
    if (code !== 0) throw new Error(stderr);
  }
  await util('--init-token', '--free', '--label', 'signing', '--so-pin', 'officer');
  const importKey = (path, label) =>
    util(
      '--import',
      path,
      '--token',
      'signing',
      '--label',
      label,
      '--id',
      Buffer.from(label).toString('hex'),
    );
  return { env, settings, importKey, folder: join(tokens, readdirSync(tokens)[0]) };
}
