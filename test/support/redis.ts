import { freePort, launch, temporaryFolder, waitForPort } from './processes.ts';

export async function startRedis(binary) {
  const port = await freePort();
  const server = {
    url: `redis://127.0.0.1:${port}`,
    async start() {
      server.process = launch(binary, [
        '--port',
        `${port}`,
        '--bind',
        '127.0.0.1',
        '--save',
        '',
        '--dir',
        temporaryFolder(),
      ]);
      await waitForPort(port, server.process);
    },
    stop: () => server.process.stop('SIGKILL'),
  };
  await server.start();
  return server;
}
