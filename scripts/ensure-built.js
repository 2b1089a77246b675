// Installs and builds whatever is out of date, so that `npm start` and `npm test` work in a fresh clone.
// It runs before anything is installed, on the machine's own Node: plain JavaScript, no dependencies.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sourceFolders } from './source-folders.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const COMPILER = 'node_modules/typescript/bin/tsc';
const JOINER = 'scripts/join-program.js';
const INSTALL_STAMP = 'node_modules/.authority-installed';
const BUILD_STAMP = 'dist/.built';

/** @type {(files: string[]) => string} */
function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}

/** @type {(stamp: string, expected: string) => boolean} */
function isCurrent(stamp, expected) {
  return existsSync(stamp) && readFileSync(stamp, 'utf8') === expected;
}

/** @type {(args: string[], env?: NodeJS.ProcessEnv) => void} */
function runNode(args, env = process.env) {
  // Progress goes to standard error, because `npm pack` and the server own standard output.
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2], env });
  if (status !== 0) process.exit(status ?? 1);
}

/** @type {() => string[]} */
function sourceFiles() {
  return sourceFolders()
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/** @type {() => void} */
function install() {
  const npm = process.env.npm_execpath;
  if (!npm) throw new Error('Run this through npm: npm run build');
  console.error('Installing dependencies…');
  // A surrounding `npm install --global` passes its mode down; this install must stay in the checkout.
  const flags = [
    '--include=dev',
    '--global=false',
    '--prefix=.',
    '--dry-run=false',
    '--no-audit',
    '--no-fund',
  ];
  runNode([npm, 'ci', ...flags], { ...process.env, AUTHORITY_INSTALLING: '1' });
}

/** @type {() => void} */
function build() {
  const expected = fingerprint(['package.json', 'tsconfig.json', JOINER, ...sourceFiles()]);
  if (isCurrent(BUILD_STAMP, expected)) return;
  console.error('Building…');
  rmSync('dist', { recursive: true, force: true });
  runNode([COMPILER, '--noCheck']);
  for (const file of sourceFiles().filter((path) => !/\.tsx?$/.test(path))) cpSync(file, join('dist', file));
  runNode([JOINER]);
  chmodSync('dist/apps/cli/src/main.js', 0o755);
  writeFileSync(BUILD_STAMP, expected);
}

// Our own `npm ci` calls this script again as `prepare`; the outer run does the build.
if (!process.env.AUTHORITY_INSTALLING) {
  const locked = fingerprint(['package-lock.json']);
  const justInstalled = ['install', 'ci'].includes(process.env.npm_command ?? '');
  if (!existsSync(COMPILER) || !(justInstalled || isCurrent(INSTALL_STAMP, locked))) install();
  writeFileSync(INSTALL_STAMP, locked);
  build();
}
