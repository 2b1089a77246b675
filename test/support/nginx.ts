import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch, temporaryFolder, waitForPort } from './processes.ts';

/** Runs nginx as one process, with these lines inside `http`. */
export async function startNginx(binary, http, port) {
  const folder = temporaryFolder();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${folder}/${name};`)
    .join(' ');
  const conf = `daemon off; master_process off; pid ${folder}/pid; events {} http { access_log off; ${paths}\n${http}\n}`;
  writeFileSync(join(folder, 'nginx.conf'), conf);
  const running = launch(binary, ['-e', 'stderr', '-p', folder, '-c', join(folder, 'nginx.conf')]);
  await waitForPort(port, running);
  return running;
}
