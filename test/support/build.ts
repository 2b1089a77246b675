import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Authority, cleanEnvironment } from './authority.ts';
import { launch, run } from './processes.ts';

/** The server of any built checkout, such as a release's. */
class Build extends Authority {
  launch() {
    writeFileSync(join(this.folder, 'authority.yaml'), JSON.stringify(this.settings));
    const options = { cwd: this.folder, env: cleanEnvironment };
    return (this.process = launch(process.execPath, [this.program, 'serve'], options));
  }

  /** Answers what the command printed, and throws if it fails. */
  async cli(args, { cwd = this.folder } = {}) {
    const options = { cwd, env: cleanEnvironment };
    const { code, stdout, stderr } = await run(process.execPath, [this.program, ...args], options);
    if (code !== 0) throw new Error(`authority ${args.join(' ')} failed: ${stderr}`);
    return stdout;
  }
}

/** A running server of the checkout at `root`, which ends with the running test. */
export async function startedFrom(root, driver, settings) {
  const server = new Build((await Authority.configure(driver, settings)).settings);
  // Release 0.1 refuses these two of the tests' settings, and their defaults are roomy enough here.
  delete server.settings.security.rateLimiting.pendingBytes;
  delete server.settings.security.rateLimiting.refusalBytes;
  server.program = join(root, 'dist/apps/cli/src/main.js');
  onTestFinished(() => server.stop('SIGKILL'));
  return server.start();
}
