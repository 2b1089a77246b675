import { readFileSync } from 'node:fs';

/** The code block of a docs page that holds this text. */
export function blockOf(page, text) {
  const blocks = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8').matchAll(
    /^```\w+\n([^]*?)^```/gm,
  );
  return [...blocks].map(([, block]) => block).find((block) => block.includes(text));
}
