// Writes the pages of docs/reference that are generated from the code.
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { expect } from 'vitest';

const NOTICE =
  'This page is generated from the code by `npm run docs:update`. To change it, edit the code and run that command.';

export const code = (text) => `\`${text}\``;

/** `a`, `b` or `c` */
export function alternatives(values) {
  const all = values.map(code);
  return all.length > 1 ? `${all.slice(0, -1).join(', ')} or ${all.at(-1)}` : all[0];
}

export function table(headings, rows) {
  const line = (cells) =>
    `| ${cells.map((cell) => String(cell).replace(/\s+/g, ' ').replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

/** Fails if the page differs from these Markdown blocks, or with `CI=true` is missing. `--update` rewrites it. */
export async function expectPage(name, { title, purpose, blocks }) {
  const file = fileURLToPath(new URL(`../../../docs/reference/${name}`, import.meta.url));
  const text = [`# ${title}`, purpose, NOTICE, ...blocks].filter(Boolean).join('\n\n');
  const options = { ...(await resolveConfig(file)), parser: 'markdown' };
  const page = await format(text, { ...options, proseWrap: 'always', printWidth: 120 });
  await expect(page).toMatchFileSnapshot(file);
}
