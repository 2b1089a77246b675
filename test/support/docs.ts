import { readFileSync } from 'node:fs';

/** The code block of a docs page that holds this text. */
export function blockOf(page, text) {
  const blocks = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8').matchAll(
    /^```\w+\n([^]*?)^```/gm,
  );
  return [...blocks].map(([, block]) => block).find((block) => block.includes(text));
}

/** `…` stands for any text within a line, and a line that is only `…` for any lines. */
export function patternOf(printed) {
  const literal = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const lines = printed
    .trimEnd()
    .split('\n')
    .map((line) => (line === '…' ? '(?:.*\\n)*' : `${line.split('…').map(literal).join('.*')}\\n`));
  return new RegExp(`^${lines.join('')}$`);
}
