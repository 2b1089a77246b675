import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';
import { Guide } from '../../support/guides.ts';
import { onPath } from '../../support/processes.ts';

const GUIDES = join(import.meta.dirname, '../../../docs/guides');
const names = readdirSync(GUIDES)
  .filter((file) => file.endsWith('.md'))
  .map((file) => basename(file, '.md'));

// One guide: npx vitest run test/e2e/docs/guides.spec.ts -t first-token
for (const name of names)
  it(`runs the guide ${name} @slow`, { timeout: 300_000 }, async (context) => {
    const markdown = readFileSync(join(GUIDES, `${name}.md`), 'utf8');
    const missing = ['curl', 'jq', 'openssl'].filter(
      (tool) => markdown.includes(`${tool} `) && !onPath(tool),
    );
    context.skip(missing.length > 0 && process.env.CI !== 'true', `needs ${missing.join(', ')}`);

    const guide = await Guide.of(name, markdown);
    const setup = join(import.meta.dirname, 'setups', `${name}.ts`);
    if (existsSync(setup)) await (await import(setup)).default(guide, context);

    expect(await guide.run(), 'sh blocks').toBeGreaterThan(0);
  });
