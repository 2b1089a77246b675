// Joins the command's own compiled modules into a few files, since finding and linking hundreds of them slows every
// start. Dependencies stay outside, so that each can be updated without a release of ours.
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { build } from 'rolldown';

const ENTRY = resolve('dist/apps/cli/src/main.js');
const FOLDER = dirname(ENTRY);

await build({
  input: ENTRY,
  platform: 'node',
  external: (id) => !/^[.#]/.test(id) && !isAbsolute(id),
  treeshake: false,
  plugins: [
    {
      // A module finds its assets from where it was compiled to.
      name: 'keep-module-urls',
      transform(code, id) {
        const path = JSON.stringify(relative(FOLDER, id).replaceAll(sep, '/'));
        return code.replaceAll('import.meta.url', `new URL(${path}, import.meta.url).href`);
      },
    },
  ],
  output: { dir: FOLDER, chunkFileNames: '[name].[hash].js', keepNames: true },
});
