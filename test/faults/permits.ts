import { onPath, run } from '../support/processes.ts';

/** Why the machine refuses this command, if it does. A missing program is an error, since it can be installed. */
export async function refusalOf([command, ...args], packages) {
  for (const [program, name] of Object.entries(packages))
    if (!onPath(program)) throw new Error(`${program} is missing: apt-get install ${name}`);
  const { code, stderr } = await run(command, args);
  return code === 0 ? undefined : `this machine refuses it: ${stderr.trim()}`;
}

/** A prefix that runs a command in a new namespace of this kind, after a line of shell. */
export function inNamespace(kind, preparation) {
  return ['unshare', '--map-root-user', kind, 'sh', '-c', `${preparation} && exec "$@"`, 'sh'];
}
