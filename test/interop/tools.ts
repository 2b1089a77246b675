import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { run } from '../support/processes.ts';

export const CACHE = join(homedir(), '.cache', 'authority-tests');

export async function mustRun(command, args, options) {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** The path of a Go program, built once for each version. */
export async function goProgram(name, module, version) {
  const folder = join(CACHE, `${name}-${version}`);
  if (!existsSync(join(folder, name)))
    await mustRun('go', ['install', `${module}@${version}`], { env: { ...process.env, GOBIN: folder } });
  return join(folder, name);
}
